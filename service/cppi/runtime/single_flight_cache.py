"""A cache in memory that computes each missing entry once, however many threads ask for it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

Value = TypeVar("Value")

_held_only = ContextVar("held_only", default=False)


class NotHeld(BaseException):
    """Under `held_only`, an entry is missing. It is no `Exception`, so that nothing on the way reports a fault."""


@contextmanager
def held_only() -> Iterator[None]:
    """For a caller who cannot wait: within this, no cache computes an entry or waits for one."""
    token = _held_only.set(True)
    try:
        yield
    finally:
        _held_only.reset(token)


class SingleFlightCache(Generic[Value]):
    """Drops the least recently used entries to keep the sum of their sizes within `capacity`. Failures are not kept."""

    def __init__(self, capacity: int, size_of: Callable[[Value], int] = lambda _: 1) -> None:
        self._capacity, self._size_of, self._size = capacity, size_of, 0
        self._entries: OrderedDict[Hashable, Value] = OrderedDict()
        self._computing: dict[Hashable, Future[Value]] = {}
        self._lock = threading.Lock()

    def peek(self, key: Hashable) -> Value | None:
        return self._entries.get(key)

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key]
            if _held_only.get():
                raise NotHeld
            theirs = self._computing.get(key)
            if theirs is None:
                mine = self._computing[key] = Future()
        if theirs is not None:
            return theirs.result()
        try:
            value = compute()
        except BaseException as error:
            with self._lock:
                del self._computing[key]
            mine.set_exception(error)
            raise
        with self._lock:
            del self._computing[key]
            self._entries[key] = value
            self._size += self._size_of(value)
            while self._size > self._capacity:
                self._size -= self._size_of(self._entries.popitem(last=False)[1])
        mine.set_result(value)
        return value
