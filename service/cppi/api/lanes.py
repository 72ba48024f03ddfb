"""Threads with a bounded queue in front, so that overload is refused instead of stored."""

import asyncio
import contextvars
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from cppi.api.metrics import CALLS
from cppi.errors import Overloaded, Unavailable

Answer = TypeVar("Answer")


class Lane:
    """Used from the event loop only."""

    def __init__(self, name: str, threads: int, most_waiting: int, wait_seconds: float) -> None:
        self._name, self._most_waiting, self._wait_seconds = name, most_waiting, wait_seconds
        self._pool = ThreadPoolExecutor(threads, f"cppi-{name}")
        self._free = asyncio.Semaphore(threads)
        self._waiting = 0
        self._waiting_gauge, self._running_gauge = (CALLS.labels(name, state) for state in ("waiting", "running"))

    async def run(self, work: Callable[[], Answer]) -> Answer:
        """Cancelling this gives up a place in the queue. Work that has begun keeps its thread until it returns."""
        await self._take_thread()
        self._running_gauge.inc()
        running = asyncio.get_running_loop().run_in_executor(self._pool, contextvars.copy_context().run, work)
        running.add_done_callback(self._free_thread)
        return await asyncio.shield(running)

    async def _take_thread(self) -> None:
        if not self._free.locked():
            await self._free.acquire()
            return
        if self._waiting >= self._most_waiting:
            raise Overloaded("overloaded", f"Too many {self._name} calls are waiting. Try again shortly.")
        self._waiting += 1
        try:
            with self._waiting_gauge.track_inprogress():
                async with asyncio.timeout(self._wait_seconds):
                    await self._free.acquire()
        except TimeoutError:
            raise Unavailable(
                "queue_timeout",
                f"The call waited {self._wait_seconds:g} s behind other {self._name} calls, and was not started. "
                "Try again, or send long work to /jobs.",
            ) from None
        finally:
            self._waiting -= 1

    def _free_thread(self, running: "asyncio.Future[Answer]") -> None:
        # Marks it as read, for a caller who has left.
        running.exception()
        self._running_gauge.dec()
        self._free.release()
