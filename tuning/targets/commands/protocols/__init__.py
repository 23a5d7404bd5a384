"""How a program is called and what it answers: in our own way, or in another tuner's."""

from swarmtune.tuning.targets.commands.protocols.irace import Irace, IraceAclib
from swarmtune.tuning.targets.commands.protocols.plain import Plain
from swarmtune.tuning.targets.commands.protocols.protocol import Protocol
from swarmtune.tuning.targets.commands.protocols.smac import Aclib, Smac, SmacScript
from swarmtune.tuning.targets.commands.template import ProgramSpec

PROTOCOLS: dict[str, type[Protocol]] = {
    "plain": Plain,
    "irace": Irace,
    "irace-aclib": IraceAclib,
    "smac": Smac,
    "aclib": Aclib,
    "smac3": SmacScript,
}


def protocol_of(spec: ProgramSpec) -> Protocol:
    return PROTOCOLS[spec.protocol](spec)
