"""A process that loads a user's function, and calls it for one run after another.

The keeper starts it by its path. It imports nothing of ours, so it shadows no module of the user's.
"""

import contextlib
import importlib
import os
import pickle
import random
import sys
import sysconfig
import time
import traceback
import types
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

LOADING = "SWARMTUNE_LOADING"  # Tells `tune` that its script is only being read for a name in it.


def load(reference: str, folder: Path) -> Any:
    """What `file.py:name` or `package.module:name` stands for."""
    place, _, name = reference.rpartition(":")
    is_file = place.endswith(".py")
    path = (folder / place).absolute()
    sys.path.insert(0, str(path.parent if is_file else folder.absolute()))
    sys.path.append(str(folder.absolute()))  # A file may import the package that it lies in.
    packages = Path(place).parent.parts
    package = ".".join(packages) if all(map(str.isidentifier, packages)) else ""
    arguments, sys.argv = sys.argv, [place]
    os.environ[LOADING] = "1"
    try:
        found = _execute(path, package, name) if is_file else importlib.import_module(place)
    finally:
        sys.argv = arguments
        del os.environ[LOADING]
    for part in name.split("."):
        if not hasattr(found, part):
            raise ImportError(f"{place} has nothing named {name}")
        found = getattr(found, part)
    return found


def described(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    libraries = (__file__, "<frozen", *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
    frames = traceback.extract_tb(error.__traceback__)[1:]
    frames = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = ""
    for frame in frames[-1:]:  # A function that was pickled has lost its file's name.
        where = f"in {frame.name}" if frame.filename.startswith("<") else Path(frame.filename).name
        place = f" ({where}, line {frame.lineno})"
    return f"{type(error).__name__}: {' '.join(str(error).split())[:500]}".rstrip(": ") + place


def _execute(path: Path, package: str, wanted: str) -> types.ModuleType:
    """From the source, since cached bytecode misses an edit within the same second."""
    module = types.ModuleType(path.stem)
    module.__file__, module.__package__ = str(path), package
    if path.stem != "swarmtune":  # Its `import tuning` needs that name.
        sys.modules.setdefault(path.stem, module)
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except SystemExit:
        if not hasattr(module, wanted.partition(".")[0]):
            raise
    return module


def _call(function: Callable[..., Any], arguments: bytes) -> dict[str, Any]:
    parameters, instance, seed = pickle.loads(arguments)  # Afresh, in case a run changes them.
    random.seed(seed)
    if numpy := sys.modules.get("numpy"):
        numpy.random.seed(seed % 2**32)
    before = _cpu_seconds()
    result = function(parameters, instance, seed)
    answer: dict[str, Any] = {"cpu_seconds": _cpu_seconds() - before}
    if not isinstance(result, str | bytes | bool):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return answer | {"cost": float(result)}
    return answer | {"failure": f"the function returned {repr(result)[:80]}, which is no number"}


def _cpu_seconds() -> float:
    import resource  # Windows lacks it, and needs this file for `load`.

    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _serve(keeper: Connection) -> None:
    reference, pickled, search_path = keeper.recv()
    sys.path[:0] = search_path
    try:
        function = pickle.loads(pickled) if pickled else load(reference, Path())
    except BaseException as error:
        return keeper.send({"failure": f"cannot load the function: {described(error)}"})
    keeper.send({})
    while True:
        arguments = keeper.recv()
        try:
            answer = _call(function, arguments)
        except BaseException as error:
            answer = {"failure": described(error)}
        keeper.send(answer)


if __name__ == "__main__":
    os.set_inheritable(int(sys.argv[1]), False)
    with contextlib.suppress(EOFError, ConnectionError):
        _serve(Connection(int(sys.argv[1])))
