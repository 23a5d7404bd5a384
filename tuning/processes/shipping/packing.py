"""Pickles a user's function and instances so that they behave elsewhere as in their script."""

import ctypes
import io
import pkgutil
import sys
import types
from collections.abc import Callable, Collection, Mapping
from typing import Any

import cloudpickle

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.processes.code.inspecting import CACHED, is_pool, looked_up
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.code.references import is_importable
from swarmtune.tuning.processes.shipping.packaged import PackagedFunction, cached
from swarmtune.tuning.processes.shipping.script import ScriptSettings
from swarmtune.tuning.processes.template.seeding import is_generator, shared_name


class _Packer(cloudpickle.Pickler):
    """`is_there` says which of the script's definitions the other process has already."""

    def __init__(self, is_there: Callable[[Any], bool] = lambda definition: False) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self._is_there = is_there
        self.definitions: dict[str, Any] = {}  # Those that it has met.
        self.namesakes: set[str] = set()  # As of a class whose notebook cell has run again.

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType | CACHED) and value.__module__ == "__main__":
            name = value.__qualname__
            if _is_the_scripts(value):
                self.definitions[name] = value
            else:
                self.namesakes.add(name)
            if self._is_there(value):
                return pkgutil.resolve_name, (f"__main__:{name}",)
        if isinstance(value, CACHED) and not is_importable(value):
            return cached, (value.__wrapped__, value.cache_parameters())
        if is_generator(value) and (name := shared_name(value) or ""):
            return pkgutil.resolve_name, (name,)
        if is_pool(value) or isinstance(value, ctypes.CDLL):  # A copy would be of no use.
            raise TypeError(f"it holds a {type(value).__name__}")
        if getattr(value, "__module__", "") == "__main__" and _goes_by_name(value):
            raise TypeError(f"only the script has {value!r}")
        if (
            type(value).__module__ == "_ctypes"
            and isinstance(value, type)
            and not is_importable(value)
        ):
            raise TypeError(f"it holds a {value.__name__}")
        reduced = super().reducer_override(value)
        if isinstance(value, types.FunctionType) and reduced is not NotImplemented:
            _, slots = reduced[2]  # cloudpickle takes only the variables that the code names.
            slots["__globals__"].update(looked_up(value))
        return reduced


def _goes_by_name(value: Any) -> bool:
    return not isinstance(value, type | types.FunctionType) and isinstance(
        value.__reduce_ex__(4), str
    )


def _is_the_scripts(definition: Any) -> bool:
    return vars(sys.modules["__main__"]).get(definition.__qualname__) is definition


def definitions_in(instances: Mapping[str, Any]) -> dict[str, Any]:
    """The script's classes and functions that these need. They are sent once, with the function."""
    packer = _Packer(_is_the_scripts)
    for name, instance in instances.items():
        try:
            packer.dump(instance)
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to another process: {described(error)}"
            ) from None
    return {name: each for name, each in packer.definitions.items() if name not in packer.namesakes}


def pickled_function(packaged: PackagedFunction, settings: ScriptSettings) -> bytes:
    packer = _Packer()
    packer.dump((packaged, settings))
    packer.dump(dict(packer.definitions))
    return packer.file.getvalue()


def packed_arguments(arguments: Any, sent: Collection[str]) -> bytes:
    packer = _Packer(lambda definition: definition.__qualname__ in sent)
    packer.dump(arguments)
    return packer.file.getvalue()
