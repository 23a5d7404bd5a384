"""Users' text as it may be shown: it cannot steer a terminal, or break a line."""

from swarmtune.algorithms.errors import InputError


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def checked_name(name: str, what: str = "the name") -> str:
    if not (name.strip() and name.isprintable()):
        raise InputError(f"{what} must be some printable text, got {name!r}")
    return name
