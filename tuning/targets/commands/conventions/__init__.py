"""How a program is called and what it answers: in our own way, or in another tuner's."""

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
    return CONVENTIONS[spec.protocol](spec)
