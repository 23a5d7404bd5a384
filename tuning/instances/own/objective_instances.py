"""Checks users' objectives, and makes instances of them."""

import contextlib
import re
import sys
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from swarmtune.algorithms.core.problem import Encoding
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.limits import DIMENSION
from swarmtune.algorithms.printable import printable
from swarmtune.algorithms.problems.own import OwnProblem
from swarmtune.tuning.instances.compiler import require_compiler
from swarmtune.tuning.instances.instance import Instance, UsersInstance, exactly
from swarmtune.tuning.instances.own.objective import Objective
from swarmtune.tuning.processes.code.digests import digest_of
from swarmtune.tuning.processes.code.loading import described, load
from swarmtune.tuning.text.paths import relative

_OPTIONS = ("fastmath", "error_model", "boundscheck")


@dataclass(frozen=True)
class ObjectiveInstance(UsersInstance):
    variable: str | None = None  # Its name in its file.

    is_code = True

    @property
    def item(self) -> str:
        return f"{self.path}:{self.variable}"

    def origin(self, folder: Path) -> dict[str, Any]:
        return {"source": f"{relative(self.path, folder)}:{self.variable}"} if self.path else {}


def objectives_in(folder: Path, file: Path | str, name: str) -> list[Instance]:
    """Load what a Python file has under this name: an objective, a list or a dictionary."""
    path = folder / file
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    try:
        with contextlib.redirect_stdout(sys.stderr), _imports_restored(path):
            (found,) = load([f"{file}:{name}"], folder)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {path}:{name}: {described(error)}") from None
    try:
        instances = objective_instances(found)
    except InputError as error:
        raise InputError(f"{path}:{name}: {error}") from None
    return [replace(instance, path=path, variable=name) for instance in instances]


@contextlib.contextmanager
def _imports_restored(file: Path) -> Iterator[None]:
    """Undo what loading a user's file does to the path and to the list of modules."""
    before = list(sys.path)
    try:
        yield
    finally:
        # The file's neighbours go last, so that they hide nothing that we import later.
        sys.path[:] = dict.fromkeys(before + sys.path)
        # Without its module, its functions travel to a cluster's workers whole, and not by name.
        for name, module in list(sys.modules.items()):
            if name.rpartition(".")[2] == file.stem and getattr(module, "__spec__", True) is None:
                del sys.modules[name]


def objective_instances(given: Any) -> list[ObjectiveInstance]:
    """Compile one objective, a list of them or a dictionary by name, and make instances."""
    if isinstance(given, Mapping):
        named = [(str(name), each) for name, each in given.items()]
    elif isinstance(given, list | tuple):
        named = [("", each) for each in given]
    else:
        named = [("", given)]
    if not named:
        raise InputError("expected a swarmtune.Objective or some, got none")
    instances = []
    for number, (name, objective) in enumerate(named, 1):
        if not isinstance(objective, Objective):
            raise InputError(f"expected a swarmtune.Objective, got {repr(objective)[:60]}")
        default_name = getattr(objective.function, "__name__", "objective")
        if len(named) > 1:
            default_name += f" {number}"
        instances.append(objective_instance(objective, name or objective.name or default_name))
    return instances


def objective_instance(objective: Objective, name: str) -> ObjectiveInstance:
    from numba.core.errors import NumbaError, UnsupportedBytecodeError

    require_compiler()
    try:
        problem = _problem(objective)
        problem.compile()
    except InputError as error:
        raise InputError(f"the objective {name}: {error}") from None
    except (NumbaError, UnsupportedBytecodeError, TypeError, NotImplementedError) as error:
        raise InputError(f"numba cannot compile the objective {name}: {_cause(error)}") from None
    optimum = objective.optimum
    known = None if optimum is None else exactly(optimum, True, problem.sign)
    return ObjectiveInstance(printable(name)[:100], problem, known)


def _problem(objective: Objective) -> OwnProblem:
    function = getattr(objective.function, "py_func", objective.function)
    size, optimum = objective.size, objective.optimum
    if not isinstance(function, types.FunctionType):
        raise InputError(f"expected a numba function, got {repr(function)[:60]}")
    if objective.encoding not in list(Encoding):
        raise InputError(unknown("encoding", str(objective.encoding), map(str, Encoding)))
    fewest = 1 if objective.encoding == Encoding.REAL else 2
    if not (isinstance(size, Integral) and fewest <= size <= DIMENSION):
        raise InputError(
            f"size must be a whole number from {fewest} to {DIMENSION:,}, got {size!r}"
        )
    if optimum is not None and not (isinstance(optimum, Real) and np.isfinite(optimum)):
        raise InputError(f"optimum must be a number, got {optimum!r}")
    data = objective.data if isinstance(objective.data, tuple) else (objective.data,)
    data = tuple(np.array(each) if isinstance(each, list | np.ndarray) else each for each in data)
    set_by_user = getattr(objective.function, "targetoptions", {})
    options = {key: set_by_user[key] for key in _OPTIONS if set_by_user.get(key) is not None}
    return OwnProblem(
        function,
        options,
        data,
        Encoding(objective.encoding),
        -1 if objective.maximise else 1,
        *_bounds(objective),
        code=digest_of((function, options)).digest,
        content=digest_of(data).digest,
    )


def _bounds(objective: Objective) -> tuple[Any, Any]:
    if (objective.encoding == Encoding.REAL) != (objective.bounds is not None):
        raise InputError("a real encoding needs bounds=(low, high), and the others take none")
    try:
        given = (0, 1) if objective.bounds is None else objective.bounds
        lows, highs = (np.full(objective.size, end, float) for end in given)
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be (low, high), each a number or a list of {objective.size}"
        ) from None
    if objective.size == 2 and isinstance(given, list) and all(map(np.ndim, given)):
        raise InputError(
            "a list of two pairs has two readings; give bounds as a tuple (lows, highs)"
        )
    if not (np.isfinite(highs - lows).all() and (lows < highs).all()):
        raise InputError("the bounds must be finite, with each low below its high")
    return lows, highs


def _cause(error: Exception) -> str:
    """Extract numba's first complaint and the user's line, without the calls around them."""
    text = re.sub(r"\x1b\[\d+m|Failed in \w+ mode pipeline.*", "", str(error))
    complaint = " ".join(text.partition("\nFile ")[0].partition("During:")[0].split())[:400]
    place = re.search(r'File "([^"]+)", line (\d+)', text)
    if not place or Path(place[1]).name == "own.py":  # That file is ours.
        return complaint
    return f"{complaint} ({Path(place[1]).name}, line {place[2]})"
