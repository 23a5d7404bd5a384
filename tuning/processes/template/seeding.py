"""Makes each random generator that a function may draw on follow the seed of its run."""

import random
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


def _seed_numba(helpers: ModuleType, seed: int) -> None:
    """Seed numba's generators. Its public call would cost each process a second of compiling."""
    helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), seed)
    helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), seed)


# The modules that have a generator for the whole process.
SEEDERS: dict[str, Callable[[ModuleType, int], None]] = {
    "random": lambda module, seed: module.seed(seed),
    "numpy.random": lambda module, seed: module.seed(seed % 2**32),
    "numba._helperlib": lambda module, seed: _seed_numba(module, seed % 2**32),
}


def shared_states() -> dict[str, str]:
    """Return the state of each generator for the whole process that has been imported."""
    states = {"random": repr(random.getstate())}
    if numpy := sys.modules.get("numpy.random"):
        _, key, *position = numpy.get_state()
        states["numpy.random"] = repr((key.tobytes(), position))
    if helpers := sys.modules.get("numba._helperlib"):
        places = helpers.rnd_get_py_state_ptr(), helpers.rnd_get_np_state_ptr()
        states["numba"] = repr([helpers.rnd_get_state(place) for place in places])
    return states


def shared_name(generator: Any) -> str | None:
    """Return a name for `pkgutil.resolve_name`, if this generator serves the whole process."""
    for module in ("random", "numpy.random"):
        draw = getattr(sys.modules.get(module), "random", None)
        if draw and generator is draw.__self__:
            return f"{module}:random.__self__"
    return None


def is_generator(value: Any) -> bool:
    """Say whether a value is a random generator of Python's or NumPy's."""
    numpy = sys.modules.get("numpy.random")
    kinds = (numpy.Generator, numpy.RandomState, numpy.BitGenerator) if numpy else ()
    return issubclass(type(value), (random.Random, *kinds))


def seed_generator(generator: Any, label: str, seed: int) -> None:
    """Seed a generator from a run's seed. Those with different labels get unrelated streams."""
    seed = random.Random(f"{label} {seed}").getrandbits(32)
    if hasattr(generator, "seed"):
        generator.seed(seed)
    else:  # Unlike a new state, this also renews what `spawn` starts from.
        bits = getattr(generator, "bit_generator", generator)
        type(bits).__init__(bits, seed)
