"""Files of parameters: the one that `{config}` stands for, and the options file."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from swarmtune.algorithms.errors import InputError, cause_of, unknown

_PLACEHOLDER = re.compile(r"\{([^{}\r\n]+)\}")
_NAME = re.compile(r"[^\s\"',=]+")  # Other braces are the solver's own.
_OF_A_RUN = ("instance", "seed", "scratch", "cutoff")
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


def names_in(template: str, known: Collection[str]) -> set[str]:
    return {_parts(text, known)[0] for text in _PLACEHOLDER.findall(template)}


def _parts(placeholder: str, known: Collection[str]) -> tuple[str, str, str]:
    """Split {NAME?TEXT} or {NAME!=VALUE}, unless a parameter has all that for its name."""
    match = re.fullmatch(r"(.*?)(\?|!=)(.*)", placeholder)
    if not match or placeholder in known:
        return placeholder, "", ""
    return match[1], match[2], match[3]


def config_lines(values: Mapping[str, str]) -> str:
    return "".join(f"{name} = {value}\n" for name, value in values.items())


def filled(template: str, values: Mapping[str, str], inactive: Collection[str]) -> str:
    """Other braces are the solver's own, as in JSON. An inactive parameter takes its line along.

    So does {NAME!=VALUE} where the parameter has that value.
    """
    known = {*values, *inactive}

    def value_of(match: re.Match[str]) -> str:
        name, mark, text = _parts(match[1], known)
        if name not in values:
            return "" if name in inactive else match[0]
        return text * (values[name] == "true") if mark == "?" else values[name]

    def stays(line: str) -> bool:
        is_emptied = line.strip() and not _PLACEHOLDER.sub(value_of, line).strip()
        if is_emptied and ("?" in line or "{parameters}" in line):
            return False
        for name, mark, text in (_parts(each, known) for each in _PLACEHOLDER.findall(line)):
            if mark == "!=" and values.get(name) == text:
                return False
        names = names_in(line, known)
        return bool(names & values.keys()) or names.isdisjoint(inactive)

    lines = re.findall(r"[^\r\n]+(?:\r\n?|\n|\Z)|[\r\n]", template)
    return "".join(_PLACEHOLDER.sub(value_of, line) for line in lines if stays(line))


def check_options_template(template: str, parameters: Collection[str]) -> None:
    """A file that lacked a parameter would not be the configuration that was tested."""
    used, known = names_in(template, parameters), [*parameters, "parameters", *_OF_A_RUN]
    for name in sorted(filter(_NAME.fullmatch, used - set(known))):
        raise InputError(f"options_template: {unknown('placeholder', name, known)}")
    for name in () if "parameters" in used else sorted(set(parameters) - used):
        raise InputError(f"options_template lacks {name}; add {{{name}}} or {{parameters}}")


def options_text(template: str, values: Mapping[str, str]) -> str:
    """What belongs to a single run, such as its seed, is left out like an inactive parameter."""
    used = names_in(template, values)
    others = config_lines({name: each for name, each in values.items() if name not in used})
    values = {"parameters": others.rstrip("\n"), **values}
    return filled(template, values, set(filter(_NAME.fullmatch, used - values.keys())))
