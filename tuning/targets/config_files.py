"""The file of parameters that `{config}` stands for."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from swarmtune.algorithms.errors import InputError, cause_of

_PLACEHOLDER = re.compile(r"\{([^{}\r\n]+)\}")
_LARGEST_TEMPLATE = 2**24


def config_name(template: str | None) -> str:
    """A solver may go by its extension."""
    name = Path(template or "config.txt").name
    return re.sub(r"(?<=.)\.(tmpl|template)$", "", name)


def read_template(path: Path) -> str:
    """Byte for byte, whatever its encoding and its line ends."""
    try:
        is_usable = path.is_file() and path.stat().st_size <= _LARGEST_TEMPLATE
        content = path.read_bytes() if is_usable else None
    except (OSError, ValueError) as error:
        raise InputError(f"config_template: cannot read {path}: {cause_of(error)}") from None
    if content is None:
        raise InputError(f"config_template: there is no text file {path}")
    if b"\0" in content:
        raise InputError(f"config_template: {path} is binary or UTF-16; save it as UTF-8")
    return content.decode(errors="surrogateescape")


def names_in(template: str) -> set[str]:
    return set(_PLACEHOLDER.findall(template))


def config_lines(values: Mapping[str, str]) -> str:
    return "".join(f"{name} = {value}\n" for name, value in values.items())


def filled(template: str, values: Mapping[str, str], inactive: Collection[str]) -> str:
    """Other braces are the solver's own, as in JSON. An inactive parameter takes its line along."""

    def value_of(match: re.Match[str]) -> str:
        return "" if match[1] in inactive else values.get(match[1], match[0])

    lines = re.findall(r"[^\r\n]+(?:\r\n?|\n|\Z)|[\r\n]", template)
    return "".join(
        _PLACEHOLDER.sub(value_of, line)
        for line in lines
        if names_in(line) & values.keys() or names_in(line).isdisjoint(inactive)
    )
