"""Long work as rounds of independent chunks, which threads or other machines run to the same numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from cppi.quant.threads import Progress, unwatched

Answer = TypeVar("Answer")
Converted = TypeVar("Converted")

Part = dict[str, Any]
"""What a chunk yields: plain JSON data, with no NaN, that survives a round trip to the last digit."""


class Chunk(NamedTuple):
    first: int
    last: int
    """Not included."""


@dataclass(frozen=True)
class Round:
    chunks: list[Chunk]
    progress_before: float = 0.0
    progress_after: float = 1.0

    def progress(self, chunks_done: float) -> float:
        return self.progress_before + (self.progress_after - self.progress_before) * chunks_done / len(self.chunks)


class Work(ABC, Generic[Answer]):
    """A plan. Making it again from the same request gives the same plan, so only chunks and parts need to travel."""

    @abstractmethod
    def next_round(self, parts: list[Part]) -> Round | None:
        """What to run, given the parts of all earlier rounds in order; None when they suffice."""

    @abstractmethod
    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        """Run one chunk, on this machine's threads."""

    @abstractmethod
    def finish(self, parts: list[Part]) -> Answer:
        """Reduce all the parts, in order."""

    def complete(self, progress: Progress = unwatched) -> Answer:
        """Do it all here."""
        parts: list[Part] = []
        while (current := self.next_round(parts)) is not None:
            parts += [self.run(chunk, _within(current, done, progress)) for done, chunk in enumerate(current.chunks)]
        answer = self.finish(parts)
        progress(1.0)
        return answer

    def then(self, convert: Callable[[Answer], Converted]) -> "Work[Converted]":
        return _Converted(self, convert)


def _within(current: Round, done: int, progress: Progress) -> Progress:
    return lambda share: progress(current.progress(done + share))


@dataclass(frozen=True)
class Finished(Work[Answer]):
    """Work that planning has already done."""

    answer: Answer

    def next_round(self, parts: list[Part]) -> None:
        return None

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        raise ValueError("finished work has no chunks")

    def finish(self, parts: list[Part]) -> Answer:
        return self.answer


@dataclass(frozen=True)
class _Converted(Work[Converted]):
    inner: Work[Any]
    convert: Callable[[Any], Converted]

    def next_round(self, parts: list[Part]) -> Round | None:
        return self.inner.next_round(parts)

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        return self.inner.run(chunk, progress)

    def finish(self, parts: list[Part]) -> Converted:
        return self.convert(self.inner.finish(parts))


@dataclass(frozen=True)
class Undivided(Work[Answer]):
    """Work whose course depends on its own results, and so is one chunk. It still uses this machine's threads."""

    do: Callable[[Progress], Part]
    read: Callable[[Part], Answer]

    def next_round(self, parts: list[Part]) -> Round | None:
        return None if parts else Round([Chunk(0, 1)])

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        return self.do(progress)

    def finish(self, parts: list[Part]) -> Answer:
        return self.read(parts[0])
