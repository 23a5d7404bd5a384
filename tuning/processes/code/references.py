"""Works out the names by which a replay finds a user's function and its choices."""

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
    """Return a reference to a function, or raise `InputError` if the text is none."""
    if not is_reference(text):
        raise InputError(f"name a function as file.py:name or package.module:name, got {text!r}")
    return text


FunctionName = Annotated[str, AfterValidator(checked_function)]


def home_of(definition: Any, holds: Callable[[Any], bool]) -> tuple[ModuleType, str] | None:
    """Find a variable whose value `holds` accepts, and return its module and its name.

    It is looked for in the module of `definition`, and then in the script.
    """
    for module in map(sys.modules.get, (getattr(definition, "__module__", ""), "__main__")):
        file = Path(getattr(module, "__file__", None) or "")
        if module and file.suffix == ".py" and file.is_file():
            for name, held in vars(module).items():
                if holds(held):
                    return module, name
    return None


def reference_to(function: Any, folder: Path) -> str | None:
    """Return the reference by which a replay in `folder` finds a function, if it is in any file."""
    home = home_of(function, lambda held: held is function)
    if not home:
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
    """Return a literal or a reference that makes a choice again, or else an empty text."""
    if isinstance(choice, enum.Enum):
        kind = source_of(type(choice), folder)
        return f"{kind}.{choice.name}" if kind and is_reference(f"{kind}.{choice.name}") else ""
    text = repr(choice).replace("inf", "1e999") if type(choice) is float else repr(choice)
    literals = literals_in({text: text})
    if text in literals and type(literals[text]) is type(choice):
        return text
    if is_importable(choice) and not is_users_module(choice.__module__):
        return f"{choice.__module__}:{choice.__qualname__}"
    return reference_to(choice, folder) or ""


def is_importable(definition: Any) -> bool:
    """Say whether another process can import a function or a class by its name."""
    with contextlib.suppress(Exception):
        place = f"{definition.__module__}:{definition.__qualname__}"
        return not place.startswith("__main__:") and pkgutil.resolve_name(place) is definition
    return False
