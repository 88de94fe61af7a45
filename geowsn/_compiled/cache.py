"""Machine code on disk: found only when a kernel is first called, and never stale."""

import contextlib
import functools
import hashlib
import pickle
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core import serialize
from numba.core.caching import FunctionCache, NullCache

from geowsn._compiled import ahead, versions


class KernelCache(NullCache):  # type: ignore[misc]
    """Numba's cache, keyed also by all that is compiled into the kernel.

    Numba watches only a kernel's own file, so it would miss a change to a helper or a constant in
    another. A cache that cannot be read or written costs a compilation, and stops nothing.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _files(self) -> Any:
        try:
            files = FunctionCache(self._function)
        except RuntimeError:  # Nowhere to write: compile in every process.
            return None
        if hasattr(files, "_cache_file"):
            files._cache_file = _Sealed(files._cache_file)
        return files

    @functools.cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._function)

    @property
    def cache_path(self) -> str | None:
        """The folder, if any can be written."""
        return self._files.cache_path if self._files else None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel for these types of arguments, or None."""
        if not self._files:
            return None
        ahead.wait_for(self._function)
        if (found := self._load(sig, target_context)) is None:
            ahead.start_others()
        return found

    def _load(self, sig: Any, target_context: Any) -> Any:
        load = self._files.load_overload
        if versions.KNOWN:
            # Numba would first import all that it can compile. Machine code needs only its runtime.
            from numba.core.runtime import rtsys

            rtsys.initialize(target_context)
            load = self._files._load_overload
        try:
            return load((sig, self._fingerprint), target_context)
        except OSError:
            return None
        except Exception:  # A damaged pickle, or one of an earlier release, may raise anything.
            self.flush()
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a compiled kernel for later processes."""
        if self._files:
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                self._files.save_overload((sig, self._fingerprint), cres)

    def flush(self) -> None:
        """Forget what is on disk."""
        if self._files:
            with contextlib.suppress(OSError):
                self._files.flush()


class _Sealed:
    """Numba's files, with each kernel's key and digest beside its machine code.

    Numba trusts the code, so damage to it would crash the process. And it writes its index first,
    which after a failed write points to the code of an earlier key.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, code: Any) -> None:
        packed = serialize.dumps((key, code))
        self._files.save(key, (hashlib.sha256(packed).digest(), packed))

    def load(self, key: Any) -> Any:
        if (found := self._files.load(key)) is None:
            return None
        digest, packed = found
        if hashlib.sha256(packed).digest() != digest:
            return None
        own_key, code = pickle.loads(packed)
        return code if own_key == key else None


def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of a function's code, and of the helpers, constants and tuples that it reaches."""
    return hashlib.sha256("\n".join(_describe_function(function, set())).encode()).hexdigest()


def _describe_function(function: Any, seen: set[Any]) -> Iterator[str]:
    yield function.__qualname__
    if function in seen:
        return
    seen.add(function)
    names: list[str] = []
    for code in _nested(function.__code__):
        names += code.co_names
        yield f"{code.co_code.hex()} {code.co_names}"
        for constant in code.co_consts:
            yield from _describe(constant, seen)
    yield from _describe(function.__defaults__, seen)
    for name in names:
        found = function.__globals__.get(name)
        yield from _describe(found, seen)
        if isinstance(found, ModuleType) and _package(found) == _package(function):
            yield from _describe(tuple(vars(found).get(member) for member in names), seen)


def _describe(value: Any, seen: set[Any]) -> Iterator[str]:
    """Words for a value that are the same in every process, and so hold no address."""
    if hasattr(type(value), "__numba__"):
        yield repr(sorted(value.targetoptions.items()))
        yield from _describe_function(value.py_func, seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} of"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, type):
        yield f"{value.__qualname__} {getattr(value, '_fields', '')}"
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        yield repr(value)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _package(thing: Any) -> str:
    name: str = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return name.partition(".")[0]
