"""Calling conventions: how a program is called and what it prints, for us or another tuner."""

from swarmtune.tuning.targets.commands.conventions.convention import CallingConvention
from swarmtune.tuning.targets.commands.conventions.irace import Irace, IraceAclib
from swarmtune.tuning.targets.commands.conventions.plain import Plain
from swarmtune.tuning.targets.commands.conventions.smac import Aclib, Smac, SmacScript
from swarmtune.tuning.targets.commands.template import ProgramSpec

CONVENTIONS: dict[str, type[CallingConvention]] = {
    "plain": Plain,
    "irace": Irace,
    "irace-aclib": IraceAclib,
    "smac": Smac,
    "aclib": Aclib,
    "smac3": SmacScript,
}


def convention_of(spec: ProgramSpec) -> CallingConvention:
    """Return the calling convention that a program's key `protocol` names."""
    return CONVENTIONS[spec.protocol](spec)
