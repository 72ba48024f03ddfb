"""Keeps a long-lived process from staying as large as its largest calls made it. Only glibc needs this help."""

import ctypes
import os
import platform

_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Call before any thread starts. With a heap each, threads keep tens of megabytes that cannot be trimmed."""
    if _glibc is not None and "MALLOC_ARENA_MAX" not in os.environ:
        _glibc.mallopt(_M_ARENA_MAX, 1)


def trim_heap() -> None:
    """Hand freed memory back to the system."""
    if _glibc is not None:
        _glibc.malloc_trim(0)
