"""Functions that kernels call, which become machine code only as part of their callers.

numba would optimise each one and generate its code, and do so again in every caller on the way up
to a kernel. That would be half of the time that compiling takes.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.extending import intrinsic, lower_builtin

from swarmtune.algorithms.core.lowering.structures import numba_type
from swarmtune.algorithms.core.structure import Structure


class _Unfinished(JITCodeLibrary):
    """Only ever linked into another library."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def helper_type(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return the type through which a kernel calls this function."""
    lowered = functools.cache(functools.partial(_lower, function, options))
    annotations = inspect.get_annotations(function)
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    declared = [_declared_type(annotations.get(name)) for name in names]

    class Call(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            pairs = zip(declared, arguments, strict=True)
            return lowered(*(kind or types.unliteral(given) for kind, given in pairs)).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = lowered(*signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    return types.Function(Call)


def helper_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return what Python calls, for which the function is compiled apart."""
    return numba.njit(no_cfunc_wrapper=True, **options)(function)


def intrinsic_type(definition: Callable[..., Any]) -> Any:
    """Return the type through which a kernel calls an intrinsic."""
    registered = intrinsic(definition)
    cpu_target.typing_context.refresh()  # Its caller is being compiled already.
    return cpu_target.typing_context.resolve_value_type(registered)


def _declared_type(annotation: Any) -> Any:
    """A structure counts as of its annotated class, so that all subclasses share the code."""
    if isinstance(annotation, type) and issubclass(annotation, Structure):
        return numba_type(annotation)
    return None


def _lower(function: Callable[..., Any], options: dict[str, Any], *arguments: Any) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, options | {"nopython": True})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _Unfinished(target.codegen(), function.__qualname__)
    return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)
