"""Calls back right after a module has been imported."""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def after_import(callback: Callable[[ModuleType], None], only: str | None = None) -> None:
    """From now on, pass `callback` each module that is imported from a file, or `only` one."""
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder(callback, only))


class _Finder:
    def __init__(self, callback: Callable[[ModuleType], None], only: str | None) -> None:
        self._callback = callback
        self._only = only

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if self._only not in (None, name):
            return None
        spec: Any = PathFinder.find_spec(name, path, target)
        # A loader without a path serves many modules, as that of a zip file does.
        if spec and spec.has_location and hasattr(spec.loader, "path"):

            def exec_module(module: ModuleType) -> None:
                del spec.loader.exec_module
                spec.loader.exec_module(module)
                self._callback(module)

            spec.loader.exec_module = exec_module
        return spec
