"""irace's command line. It is read before ours, so that our help and our parser never see it."""

from collections.abc import Sequence
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.irace.keys import FLAGS

# These stand for no key: they make irace do something else than tune.
_ACTIONS = {
    **dict.fromkeys(["--check", "-c"], "every study begins with a trial run"),
    **dict.fromkeys(["--init", "-i"], "examples/irace is a set-up to start from"),
    "--only-test": "a study tests its winner, and `swarmtune replay` repeats that test",
}


class Flag(NamedTuple):
    name: str  # As it was typed.
    value: str


def take_flags(words: Sequence[str]) -> tuple[dict[str, Flag], list[str]]:
    """Split a command line into irace's flags, by the keys that they stand for, and the rest."""
    flags, others = {}, []
    waiting = list(words)
    while waiting and waiting[0] != "--":
        word = waiting.pop(0)
        name, equals, value = word.partition("=")
        if name in _ACTIONS:
            raise InputError(f"irace's {name} is not supported: {_ACTIONS[name]}")
        if name not in FLAGS:
            others.append(word)
            continue
        following = waiting[0] if waiting else None
        if FLAGS[name] == "quiet" and following not in ("0", "1"):  # It needs no value.
            value = value or "1"
        elif not equals:
            if following is None or following.partition("=")[0] in FLAGS:
                raise InputError(f"{name} needs a value")
            value = waiting.pop(0)
        flags[FLAGS[name]] = Flag(name, value)
    return flags, others + waiting
