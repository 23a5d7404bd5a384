"""The errors and warnings that users are meant to read."""

import difflib
import logging
from collections.abc import Iterable

log = logging.getLogger("swarmtune")

_NEAR = 0.75  # One slip in four letters.


class InputError(ValueError):
    """Something the user gave is wrong; the message names the cause and the place."""


class RunError(RuntimeError):
    """The input was fine, but a run, a check or a store failed."""


def cause_of(error: Exception) -> str:
    """The system's words for a failure, without its number and its path."""
    return getattr(error, "strerror", None) or str(error)


def unknown(kind: str, name: str, known: Iterable[str], otherwise: str = "") -> str:
    """Say that a name is unknown, and suggest the nearest known one."""
    names = list(known)
    bare = {each.lstrip("-"): each for each in names}  # Dashes would make all options look alike.
    near = difflib.get_close_matches(name.lower().lstrip("-"), bare, n=1, cutoff=_NEAR)
    nearest = [bare[each] for each in near]
    otherwise = otherwise or f"choose from {', '.join(names)}"
    advice = f"did you mean {nearest[0]!r}?" if nearest else otherwise
    return f"unknown {kind} {name!r}; {advice}"
