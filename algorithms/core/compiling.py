"""Compiles kernels, and caches them under a key that follows every source file."""

import functools
import hashlib
import os
import re
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from swarmtune.algorithms.core.helpers import Helper
from swarmtune.algorithms.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (swarmtune\.algorithms\.\S+) import", re.MULTILINE)
# Kernels never allocate, so they need no reference counts, which would cost more than a small
# evaluation. With NumPy's error model they never raise.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_LOCK = threading.RLock()


def compiled(function: Function) -> Function:
    """Mark a function that kernels call. It is compiled, and cached, as part of its callers."""
    return cast(Function, Helper(function, forceinline=False, **_OPTIONS))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a small function in a hot loop."""
    return cast(Function, Helper(function, forceinline=True, **_OPTIONS))


@functools.cache
def compile_operation(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that kernels call through its `address`."""
    return _compile(numba.cfunc, function, signature)


@functools.cache
def compile_entry(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that Python calls, and that lets other threads run meanwhile."""
    decorator = functools.partial(numba.njit, nogil=True, no_cfunc_wrapper=True)
    dispatcher = _compile(decorator, function, signature)
    # The dispatcher would look at the arguments' types, in Python and within the timed call.
    return dispatcher.get_overload(signature)


def _compile(decorator: Any, function: Callable[..., Any], signature: Any) -> Any:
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
