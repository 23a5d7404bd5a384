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


class _Pickler(cloudpickle.Pickler):
    """Pickles a script's objects, and raises `TypeError` for those that a copy cannot replace.

    Args:
        is_known: Says whether the other process has one of the script's definitions already.
    """

    def __init__(self, is_known: Callable[[Any], bool] = lambda definition: False) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self._is_known = is_known
        self.definitions: dict[str, Any] = {}  # The script's own, as far as it has met them.
        # Names that now stand for another definition, as when a notebook's cell has run again.
        self.shadowed: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType | CACHED) and value.__module__ == "__main__":
            name = value.__qualname__
            if _is_the_scripts(value):
                self.definitions[name] = value
            else:
                self.shadowed.add(name)
            if self._is_known(value):
                return pkgutil.resolve_name, (f"__main__:{name}",)
        if isinstance(value, CACHED) and not is_importable(value):
            return cached, (value.__wrapped__, value.cache_parameters())
        if is_generator(value) and shared_name(value):
            return pkgutil.resolve_name, (shared_name(value),)
        _check_copyable(value)
        reduced = super().reducer_override(value)
        if isinstance(value, types.FunctionType) and reduced is not NotImplemented:
            _, slots = reduced[2]  # cloudpickle takes only the variables that the code names.
            slots["__globals__"].update(looked_up(value))
        return reduced


def _check_copyable(value: Any) -> None:
    if is_pool(value) or isinstance(value, ctypes.CDLL):
        raise TypeError(f"it holds a {type(value).__name__}")
    if getattr(value, "__module__", "") == "__main__" and _is_pickled_by_name(value):
        raise TypeError(f"only the script has {value!r}")
    is_c_type = isinstance(value, type) and type(value).__module__ == "_ctypes"
    if is_c_type and not is_importable(value):
        raise TypeError(f"it holds a {value.__name__}")


def _is_pickled_by_name(value: Any) -> bool:
    if isinstance(value, type | types.FunctionType):  # cloudpickle copies these.
        return False
    return isinstance(value.__reduce_ex__(4), str)


def _is_the_scripts(definition: Any) -> bool:
    return vars(sys.modules["__main__"]).get(definition.__qualname__) is definition


def definitions_in(instances: Mapping[str, Any]) -> dict[str, Any]:
    """Return the script's classes and functions that some instances need.

    They are sent once, with the function. Raises `InputError` if an instance cannot be pickled.
    """
    pickler = _Pickler(_is_the_scripts)
    for name, instance in instances.items():
        try:
            pickler.dump(instance)
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to another process: {described(error)}"
            ) from None
    return {
        name: each for name, each in pickler.definitions.items() if name not in pickler.shadowed
    }


def pickled_function(packaged: PackagedFunction, settings: ScriptSettings) -> bytes:
    """Pickle a function and its script's settings, for `from_pickle`."""
    pickler = _Pickler()
    pickler.dump((packaged, settings))
    pickler.dump(dict(pickler.definitions))
    return pickler.file.getvalue()


def packed_arguments(arguments: Any, sent: Collection[str]) -> bytes:
    """Pickle a run's arguments. The definitions that were `sent` with the function go by name."""
    pickler = _Pickler(lambda definition: definition.__qualname__ in sent)
    pickler.dump(arguments)
    return pickler.file.getvalue()
