"""Makes an export's target and instances again, for a replay or a comparison."""

from pathlib import Path
from typing import Any

from swarmtune.tuning.ledger.export import Export, solver_folder
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.kinds import restored_target
from swarmtune.tuning.targets.own.function import Function
from swarmtune.tuning.targets.own.program import Program
from swarmtune.tuning.targets.own.solver import OwnSolver
from swarmtune.tuning.targets.replay.built_in import BuiltInReplayer
from swarmtune.tuning.targets.replay.own import FunctionReplayer, OwnReplayer, ProgramReplayer
from swarmtune.tuning.targets.replay.replayer import Replayer
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE, Document
from swarmtune.tuning.text.shipped import STUDIES, shipped_names


def replayer_of(target: Target) -> Replayer[Any]:
    """Return the replayer for this kind of target."""
    if isinstance(target, BuiltIn):
        return BuiltInReplayer(target)
    if isinstance(target, Function):
        return FunctionReplayer(target)
    if isinstance(target, Program):
        return ProgramReplayer(target)
    assert isinstance(target, OwnSolver)
    return OwnReplayer(target)


def code_folder(export: Export, path: Path) -> Path:
    """Return the folder of an export's code, also where the file at `path` has been moved alone.

    That is the one beside its study, or else the current one, or that of the shipped set-ups.
    """
    folder = solver_folder(path)
    if export.solver not in shipped_names():
        return folder
    return min(folder, STUDIES, key=lambda each: replayer_for(export, each).lacking(export))


def replayer_for(
    export: Export, folder: Path = Path(), document: Document = NO_FILE
) -> Replayer[Any]:
    """Return the replayer of the target that an export describes, with its code in `folder`."""
    return replayer_of(restored_target(export.solver, export.own, folder, document))
