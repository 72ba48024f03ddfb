"""Tunes glibc's allocator, as described in mallopt(3). Other C libraries are left alone."""

import ctypes
import os
import platform

_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8
# Above any one matrix of a block of paths.
_LARGEST_REUSED_BYTES = 24_000_000
# A thread's own heap grows in pieces of this size. Only padding keeps an empty one from being unmapped.
_THREAD_HEAP_BYTES = 64 * 2**20
_is_shared = False


def reuse_large_arrays() -> None:
    """By default each block's matrices go back to the system and fault in again, which doubles a simulation's time."""
    if _glibc is not None and not {"MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"} & os.environ.keys():
        _glibc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        _glibc.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BYTES)
        if not _is_shared and "MALLOC_TOP_PAD_" not in os.environ:
            _glibc.mallopt(_M_TOP_PAD, _THREAD_HEAP_BYTES)


def share_one_heap() -> None:
    """Call before any thread starts. With a heap each, threads keep tens of megabytes that cannot be trimmed."""
    global _is_shared
    if _glibc is not None and "MALLOC_ARENA_MAX" not in os.environ:
        _is_shared = bool(_glibc.mallopt(_M_ARENA_MAX, 1))


def trim_heap() -> None:
    """Hand freed memory back to the system."""
    if _glibc is not None:
        _glibc.malloc_trim(0)
