"""Compilation of kernels with numba, cached on disk where that is possible.

numba renews its cache only when a kernel's own file changes, though the machine code also holds the constants and the
kernels that it takes from other files. So each kernel is cached in a folder named by a digest of all that it reads.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from enum import EnumMeta
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums and fused multiplies let loops vectorise. NaN and infinity keep their meaning.
_REORDERING = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL and rounds as Python would."""
    return _compile(function)


def fast_kernel(function: Function) -> Function:
    """Compile a hot loop. Its last digits may depend on the processor, but not on the run or the thread."""
    return _compile(function, fastmath=_REORDERING)


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it, so that the caller's loop can vectorise."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # `cache=True` would choose the folder now, before the rest of the kernel's module has run.
    dispatcher._cache = _DigestCache(dispatcher)
    return cast(Function, dispatcher)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """numba would first set up its whole compiler, which loading does not need."""
        # All that machine code can link to beyond what `import numba` provides.
        rtsys.initialize(target_context)
        import_module("numba.cpython.hashing")
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


class _DigestCache(NullCache):  # type: ignore[misc]
    """numba's cache, in a folder chosen at the first call. numba holds its compiler lock around both methods."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        return self._open(signature).load_overload(signature, target_context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._open(signature).save_overload(signature, compiled)

    def _open(self, signature: Any) -> NullCache | FunctionCache:
        root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cppi") / "kernels"
        folder = Path(root) / _digest(self._dispatcher, signature)
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return _QuickCache(self._dispatcher.py_func)
        except OSError:
            return NullCache()
        finally:
            numba.config.CACHE_DIR = previous


def _digest(dispatcher: Dispatcher, signature: Any) -> str:
    """Changes with the kernel's code and options, its arguments' fields, and each constant and kernel that it reads."""
    package = dispatcher.py_func.__module__.partition(".")[0]
    parts = [*_Description(package).of(dispatcher), *_argument_types(getattr(signature, "args", signature))]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def _argument_types(arguments: Any) -> Iterator[str]:
    for argument in arguments:
        # numba takes a named tuple whose fields have changed places for the same type.
        yield f"{argument} {getattr(argument, 'fields', '')}"
        if isinstance(argument, numba.types.BaseTuple):
            yield from _argument_types(argument.types)


class _Description:
    """Text that settles what numba makes of a value, and is the same in every process."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: set[object] = set()

    def of(self, value: Any) -> Iterator[str]:
        if isinstance(value, Dispatcher):
            yield from self.of(value.targetoptions)
            yield from self._function(value.py_func)
        elif isinstance(value, FunctionType) and self._is_ours(value.__module__):
            yield from self._function(value)
        elif isinstance(value, CodeType):
            yield value.co_code.hex()
            yield from self.of((value.co_names, value.co_varnames, value.co_consts))
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {value.strides} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, dict):
            yield from self.of(sorted(value.items()))
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif isinstance(value, tuple | list):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.of(item)
        elif isinstance(value, EnumMeta):
            yield repr(dict(value.__members__))
        elif isinstance(value, type) and issubclass(value, tuple):
            yield from self.of((value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})))
        elif hasattr(value, "__name__"):
            yield f"{getattr(value, '__module__', '')}.{value.__name__}"
        else:
            yield repr(value)

    def _function(self, function: FunctionType) -> Iterator[str]:
        yield f"{function.__module__}.{function.__qualname__}"
        if function not in self._seen:
            self._seen.add(function)
            enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from self.of((function.__code__, function.__defaults__, enclosed))
            yield from self._globals(function.__globals__, sorted(set(_names_read(function.__code__))))

    def _globals(self, namespace: dict[str, Any], names: list[str]) -> Iterator[str]:
        for name in names:
            if name in namespace:
                value = namespace[name]
                yield from self.of((name, value))
                if isinstance(value, ModuleType) and self._is_ours(value.__name__):
                    yield from self._globals(vars(value), [other for other in names if other != name])

    def _is_ours(self, module: str) -> bool:
        return module.partition(".")[0] == self._package


def _names_read(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_read(constant)
