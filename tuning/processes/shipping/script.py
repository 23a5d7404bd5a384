"""Carries over what a script has set up around its function, and a new process would lack."""

import importlib
import logging
import multiprocessing
import pkgutil
import sys
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple, Self

_USUAL_ERRORS = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}


class _Handler(NamedTuple):
    file: str | None  # None for standard error.
    level: int
    formatter: logging.Formatter | None

    def make(self) -> logging.Handler:
        file = self.file
        handler = logging.FileHandler(file, delay=True) if file else logging.StreamHandler()
        handler.setLevel(self.level)
        handler.setFormatter(self.formatter)
        return handler


class ScriptSettings(NamedTuple):
    """The state of a script's interpreter that its function may depend on."""

    file: str | None
    module: str | None  # If it was started with -m.
    arguments: list[str]
    start_method: str | None
    recursion_limit: int
    loggers: dict[str, tuple[int, list[_Handler]]]
    numpy_errors: Mapping[str, Any]  # As `seterr` takes them, unless they are the usual ones.
    variables: dict[str, Any]  # By `module:name`.

    @classmethod
    def present(cls, variables: dict[str, Any]) -> Self:
        """Read the settings of this process, and add the `variables` that it has set in modules."""
        numpy = sys.modules.get("numpy")
        errors = numpy.geterr() if numpy else _USUAL_ERRORS
        script = sys.modules["__main__"]
        loggers = {"": logging.root, **logging.root.manager.loggerDict}
        return cls(
            getattr(script, "__file__", None),
            getattr(getattr(script, "__spec__", None), "name", None),
            sys.argv,
            multiprocessing.get_start_method(allow_none=True),
            sys.getrecursionlimit(),
            {
                name: (logger.level, list(_handlers(logger)))
                for name, logger in loggers.items()
                if isinstance(logger, logging.Logger) and (logger.level or logger.handlers)
            },
            {} if errors == _USUAL_ERRORS else errors,
            variables,
        )

    def apply(self, script: ModuleType) -> None:
        """Make these settings in this process, where `script` stands in for `__main__`."""
        # A process that the function spawns imports the script, as it would if that called it.
        if self.file:
            script.__file__ = self.file
        script.__spec__ = ModuleSpec(self.module, None) if self.module else None
        sys.argv = self.arguments
        multiprocessing.set_start_method(self.start_method, force=True)
        sys.setrecursionlimit(self.recursion_limit)
        if self.numpy_errors:
            importlib.import_module("numpy").seterr(**self.numpy_errors)
        for key, value in self.variables.items():
            module, _, path = key.partition(":")
            holder, _, name = path.rpartition(".")
            setattr(pkgutil.resolve_name(f"{module}:{holder}"), name, value)
        for name, (level, handlers) in self.loggers.items():
            logger = logging.getLogger(name)
            logger.setLevel(level)
            logger.handlers = logger.handlers or [each.make() for each in handlers]


def _handlers(logger: logging.Logger) -> Iterator[_Handler]:
    for handler in logger.handlers:
        if isinstance(handler, logging.FileHandler) or type(handler) is logging.StreamHandler:
            file = getattr(handler, "baseFilename", None)
            is_plain = type(handler.formatter) is logging.Formatter  # Others may hold a stream.
            yield _Handler(file, handler.level, handler.formatter if is_plain else None)
