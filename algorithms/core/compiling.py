"""Compiles kernels, and caches them under a key that follows every source file.

Marking a function costs nothing: numba is imported only when something is first compiled.
"""

import functools
import hashlib
import inspect
import os
import re
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

from swarmtune.algorithms.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^ *from (swarmtune\.algorithms\.\S+) import", re.MULTILINE)
# Kernels never allocate, so they need no reference counts, which would cost more than a small
# evaluation. With NumPy's error model they never raise.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_LOCK = threading.RLock()


class _Helper:
    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        self._function, self._options = function, _OPTIONS | {"forceinline": forceinline}

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        from swarmtune.algorithms.core.lowering.helpers import helper_dispatcher

        return helper_dispatcher(self._function, self._options)

    @functools.cached_property
    def _numba_type_(self) -> Any:  # numba asks for this when it compiles a caller.
        from swarmtune.algorithms.core.lowering.helpers import helper_type

        return helper_type(self._function, self._options)


class _Intrinsic:
    def __init__(self, definition: Callable[..., Any]) -> None:
        self._definition = definition

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from swarmtune.algorithms.core.lowering.helpers import intrinsic_type

        return intrinsic_type(self._definition)


def compiled(function: Function) -> Function:
    """Mark a function that kernels call. It is compiled, and cached, as part of its callers."""
    return cast(Function, _Helper(function, forceinline=False))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a small function in a hot loop."""
    return cast(Function, _Helper(function, forceinline=True))


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Like `numba.extending.intrinsic`. The definition imports what it needs of numba itself."""
    return _Intrinsic(definition)


@functools.cache
def compile_operation(function: Callable[..., Any], *annotations: Any) -> Any:
    """Compile a function that kernels call through its `address`.

    The annotations are those of its arguments and, last, of its result.
    """
    import numba

    from swarmtune.algorithms.core.lowering.structures import numba_signature

    return _compile(numba.cfunc, function, numba_signature(annotations))


@functools.cache
def compile_entry(function: Callable[..., Any]) -> Any:
    """Compile an annotated function that Python calls. Other threads run meanwhile."""
    import numba

    from swarmtune.algorithms.core.lowering.structures import numba_signature

    signature = numba_signature(list(inspect.get_annotations(function).values()))
    decorator = functools.partial(numba.njit, nogil=True, no_cfunc_wrapper=True)
    dispatcher = _compile(decorator, function, signature)
    # The dispatcher would look at the arguments' types, in Python and within the timed call.
    return dispatcher.get_overload(signature)


def _compile(decorator: Any, function: Callable[..., Any], signature: Any) -> Any:
    import numba

    with _LOCK:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_kernel_folder())
        try:
            _kernel_folder().mkdir(parents=True, exist_ok=True)
            cache = os.access(_kernel_folder(), os.W_OK)
            return decorator(signature, cache=cache, **_OPTIONS)(function)
        except Exception:
            # The cache is full, read-only or damaged. A fault in the kernel itself raises again.
            return decorator(signature, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_folder


@functools.cache
def _kernel_folder() -> Path:
    # numba's own key misses an edit to a helper in another file.
    return cache_folder() / "kernels" / package_fingerprint()


@functools.cache
def package_fingerprint() -> str:
    return _digest(_PACKAGE.rglob("*.py"))


@functools.cache
def code_fingerprint(*modules: str) -> str:
    """Identify the source of these modules and of all that they import from this package."""
    files: set[Path] = set()
    waiting = list(modules)
    while waiting:
        file = _PACKAGE.joinpath(*waiting.pop().split(".")[2:]).with_suffix(".py")
        if file.is_file() and file not in files:
            files.add(file)
            waiting += _IMPORT.findall(file.read_text("utf-8"))
    return _digest(files)


def _digest(files: Iterable[Path]) -> str:
    sources = sorted(file.read_text("utf-8") for file in files)
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:16]
