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
from numba.extending import lower_builtin


class _Unfinished(JITCodeLibrary):
    """Only ever linked into another library."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Helper:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function, self._options = function, options
        lowered = functools.cache(self._lower)
        annotations = inspect.get_annotations(function)
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        # A structure counts as of its annotated class, so that all subclasses share the code.
        declared = [getattr(annotations.get(name), "_numba_type_", None) for name in names]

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

        self._numba_type_ = types.Function(Call)

    def __call__(self, *arguments: Any) -> Any:
        """From Python, for which it is compiled apart."""
        return self._dispatcher(*arguments)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        return numba.njit(no_cfunc_wrapper=True, **self._options)(self._function)

    def _lower(self, *arguments: Any) -> Any:
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, self._options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unfinished(target.codegen(), self._function.__qualname__)
        return compiler.compile_extra(
            typing, target, self._function, arguments, None, flags, {}, library
        )
