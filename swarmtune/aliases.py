"""Keeps the top-level names `tuning` and `algorithms` working, without taking them from a user.

Our code imports itself only as `swarmtune.tuning` and `swarmtune.algorithms`. Scripts and pickles
may use the short names, and get the very same modules. Only a checkout has `algorithms`.
"""

import importlib
import sys
from collections.abc import Iterable
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

# Pickles and the digests of users' functions name the module that defined what we offered.
_MOVED = {
    "tuning.configuration": "tuning.api.configuration",
    "tuning.own": "tuning.instances.own",
    "tuning.own.objective": "tuning.instances.own.objective",
    "tuning.python": "tuning.api.tune",
}
_CLAIMED: dict[str, list[str]] = {}  # With the user's plain folders of each name.


def claim(name: str, module: ModuleType, folders: Iterable[str] = ()) -> None:
    """This top-level name becomes the module's. Those below it are ours, unless in `folders`."""
    if not _CLAIMED:
        sys.meta_path.insert(0, _Aliases())
    _CLAIMED[name], sys.modules[name] = list(folders), module


def claim_unless_taken(module: ModuleType) -> None:
    """Python may find our module before the user's of that name. It then gives way."""
    name, finders = module.__name__, (each for each in sys.meta_path if hasattr(each, "find_spec"))
    installed = (finder.find_spec(name, None) for finder in finders)  # As editable, perhaps.
    if not (theirs := users_module(name, sys.path) or next(filter(_is_users, installed), None)):
        return claim(name, module)
    sys.modules[name] = package = module_from_spec(theirs)
    if theirs.origin and theirs.loader:
        return theirs.loader.exec_module(package)
    # Folders without an `__init__.py` define no names, so they can have ours too.
    vars(package).update({each: getattr(module, each) for each in module.__all__})
    claim(name, package, package.__path__)


def users_module(name: str, places: Iterable[str]) -> ModuleSpec | None:
    """What Python would find under this name in these folders, if we were not installed."""
    namespace = ModuleSpec(name, None)
    namespace.submodule_search_locations = []
    for place in places:
        if (found := PathFinder.find_spec(name, [place])) and found.origin and _is_users(found):
            return found
        folder = Path(place, name).absolute()
        if folder.is_dir() and not (folder / "__init__.py").exists():
            namespace.submodule_search_locations.append(str(folder))
    # Python's own kind also serves `importlib.resources`, but it cannot lie beside our module.
    parents = [str(Path(each).parent) for each in namespace.submodule_search_locations]
    usual = PathFinder.find_spec(name, parents)
    return namespace if usual and usual.origin else usual


def first_name(module: str) -> str:
    """The name that a module of ours was first released under; any other keeps its own."""
    short = module.removeprefix("swarmtune.")
    return next((old for old, new in _MOVED.items() if f"swarmtune.{new}" == module), short)


def _is_users(found: ModuleSpec | None) -> bool:
    """Ours is known by its text, since a checkout and an installed copy may both be on the path."""
    if found and found.name in ("algorithms", "tuning") and Path(found.origin or "").is_file():
        return b"from swarmtune import aliases" not in Path(str(found.origin)).read_bytes()
    return bool(found)


def _present_name(name: str) -> str:
    """Also of a module below one that has moved."""
    parent, _, last = name.rpartition(".")
    if name in _MOVED or not parent:
        return f"swarmtune.{_MOVED.get(name, name)}"
    return f"{_present_name(parent)}.{last}"


class _Aliases(Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        top, *below = name.split(".")
        if not below or top not in _CLAIMED or users_module(below[0], _CLAIMED[top]):
            return None
        if not (found := find_spec(_present_name(name))):
            return None
        is_package = found.submodule_search_locations is not None
        return ModuleSpec(name, self, origin=found.origin, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_present_name(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        found: Any = find_spec(_present_name(name))
        return found.loader.get_code(found.name)
