"""What a script has set up around its function, and a new process would lack."""

import ast
import contextlib
import importlib
import logging
import multiprocessing
import sys
from collections.abc import Collection, Iterator
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from swarmtune.tuning.usercode.state import is_users_module

Variables = dict[tuple[str, str], Any]  # By module and name.


class _Handler(NamedTuple):
    file: str | None  # None for standard error.
    level: int
    formatter: logging.Formatter | None

    def made(self) -> logging.Handler:
        file = self.file
        handler = logging.FileHandler(file, delay=True) if file else logging.StreamHandler()
        handler.setLevel(self.level)
        handler.setFormatter(self.formatter)
        return handler


class ScriptSettings(NamedTuple):
    file: str | None
    module: str | None  # If it was started with -m.
    arguments: list[str]
    start_method: str | None
    recursion_limit: int
    loggers: dict[str, tuple[int, list[_Handler]]]
    variables: Variables

    @classmethod
    def present(cls, variables: Variables) -> Self:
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
            variables,
        )

    def apply(self, script: ModuleType) -> None:
        # A process that the function spawns imports the script, as it would if that called it.
        if self.file:
            script.__file__ = self.file
        script.__spec__ = ModuleSpec(self.module, None) if self.module else None
        sys.argv = self.arguments
        multiprocessing.set_start_method(self.start_method, force=True)
        sys.setrecursionlimit(self.recursion_limit)
        for (module, name), value in self.variables.items():
            setattr(importlib.import_module(module), name, value)
        for name, (level, handlers) in self.loggers.items():
            logger = logging.getLogger(name)
            logger.setLevel(level)
            logger.handlers = logger.handlers or [each.made() for each in handlers]


def _handlers(logger: logging.Logger) -> Iterator[_Handler]:
    for handler in logger.handlers:
        if isinstance(handler, logging.FileHandler) or type(handler) is logging.StreamHandler:
            file = getattr(handler, "baseFilename", None)
            is_plain = type(handler.formatter) is logging.Formatter  # Others may hold a stream.
            yield _Handler(file, handler.level, handler.formatter if is_plain else None)


def variables_set(files: Collection[Path]) -> Variables:
    """Those of these modules that have been given another value, as by `config.SIZE = 50`."""
    found: Variables = {}
    for name, module in sorted(sys.modules.items()):
        if name != "__main__" and is_users_module(name) and Path(str(module.__file__)) in files:
            for variable, written in _constants(Path(str(module.__file__))).items():
                value = vars(module).get(variable, written)
                if repr(value) != repr(written):
                    found[name, variable] = value
    return found


def _constants(file: Path) -> dict[str, Any]:
    """The literals that a module starts with. What it fills in by itself, it will fill in again."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return {}
    found = {}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                with contextlib.suppress(ValueError, TypeError, AttributeError):
                    found[target.id] = ast.literal_eval(node.value)  # type: ignore[attr-defined]
    filled = {
        name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names
    }
    return {
        name: each for name, each in found.items() if name not in filled and each not in ({}, [])
    }
