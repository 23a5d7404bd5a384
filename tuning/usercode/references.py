"""How a user's function reaches another process: by a name, or pickled."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import cloudpickle
from pydantic import AfterValidator

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.text.paths import relative
from swarmtune.tuning.usercode.caller import described
from swarmtune.tuning.usercode.sources import module_files


def is_reference(text: str) -> bool:
    return bool(re.fullmatch(r"(.+\.py|[\w.]+):[^\W\d][\w.]*", text))


def checked_function(text: str) -> str:
    if not is_reference(text):
        raise InputError(f"name a function as file.py:name or package.module:name, got {text!r}")
    return text


FunctionName = Annotated[str, AfterValidator(checked_function)]


def pickled(value: Any, name: str) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(f"{name} cannot be sent to another process: {described(error)}") from None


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
    is_importable = (
        module.__package__
        and not needs_neighbours
        and file in module_files(module.__name__, [folder])
    )
    reference = f"{module.__name__ if is_importable else relative(file, folder)}:{name}"
    return reference if is_reference(reference) else None
