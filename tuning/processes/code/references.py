"""The names by which a replay finds a user's function and its choices."""

import contextlib
import enum
import pkgutil
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

from pydantic import AfterValidator

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.processes.code.inspecting import is_users_module
from swarmtune.tuning.processes.code.sources import module_files
from swarmtune.tuning.processes.shipping.packaged import is_reference, literals_in
from swarmtune.tuning.text.paths import relative


def checked_function(text: str) -> str:
    if not is_reference(text):
        raise InputError(f"name a function as file.py:name or package.module:name, got {text!r}")
    return text


FunctionName = Annotated[str, AfterValidator(checked_function)]


def home_of(origin: Any, holds: Callable[[Any], bool]) -> tuple[ModuleType, str] | None:
    """The module of `origin`, or the script, with a name in it whose value `holds` accepts."""
    for module in map(sys.modules.get, (getattr(origin, "__module__", ""), "__main__")):
        file = Path(getattr(module, "__file__", None) or "")
        if module and file.suffix == ".py" and file.is_file():
            for name, held in vars(module).items():
                if holds(held):
                    return module, name
    return None


def reference_to(function: Any, folder: Path) -> str | None:
    """By which `swarmtune replay` can find it, if it is in any file."""
    if not (home := home_of(function, lambda held: held is function)):
        return None
    module, name = home
    file = Path(str(module.__file__))
    # Loaded as a file, a module of a package would have its neighbours hide Python's own modules.
    needs_neighbours = file.parent in (Path(each).absolute() for each in sys.path)
    is_module = (
        module.__package__
        and not needs_neighbours
        and file in module_files(module.__name__, [folder])
    )
    reference = f"{module.__name__ if is_module else relative(file, folder)}:{name}"
    return reference if is_reference(reference) else None


def source_of(choice: Any, folder: Path) -> str:
    """A literal or a reference that makes it again; empty if there is none."""
    if isinstance(choice, enum.Enum):
        kind = source_of(type(choice), folder)
        return f"{kind}.{choice.name}" if kind and is_reference(f"{kind}.{choice.name}") else ""
    text = repr(choice).replace("inf", "1e999") if type(choice) is float else repr(choice)
    if [type(each) for each in literals_in({"": text}).values()] == [type(choice)]:
        return text
    if is_importable(choice) and not is_users_module(choice.__module__):
        return f"{choice.__module__}:{choice.__qualname__}"
    return reference_to(choice, folder) or ""


def is_importable(definition: Any) -> bool:
    with contextlib.suppress(Exception):
        place = f"{definition.__module__}:{definition.__qualname__}"
        return not place.startswith("__main__:") and pkgutil.resolve_name(place) is definition
    return False
