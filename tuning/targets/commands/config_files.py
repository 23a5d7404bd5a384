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
    """Name the filled-in file after its template, since a solver may go by the extension."""
    name = Path(template or "config.txt").name
    return re.sub(r"(?<=.)\.(tmpl|template)$", "", name)


def read_template(path: Path) -> str:
    """Read a template so that it is written back byte for byte, whatever its encoding."""
    try:
        content = None
        if path.is_file() and path.stat().st_size <= _LARGEST_TEMPLATE:
            content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"config_template: cannot read {path}: {cause_of(error)}") from None
    if content is None:
        raise InputError(f"config_template: there is no text file {path}")
    if b"\0" in content:
        raise InputError(f"config_template: {path} is binary or UTF-16; save it as UTF-8")
    return content.decode(errors="surrogateescape")


def names_in(template: str, known: Collection[str]) -> set[str]:
    """Return the names in a template's placeholders."""
    return {_parts(text, known)[0] for text in _PLACEHOLDER.findall(template)}


def _parts(placeholder: str, known: Collection[str]) -> tuple[str, str, str]:
    """Split {NAME?TEXT} or {NAME!=VALUE}, unless a parameter has all that for its name."""
    match = re.fullmatch(r"(.*?)(\?|!=)(.*)", placeholder)
    if not match or placeholder in known:
        return placeholder, "", ""
    return match[1], match[2], match[3]


def config_lines(values: Mapping[str, str]) -> str:
    """Write a line `name = value` for each parameter."""
    return "".join(f"{name} = {value}\n" for name, value in values.items())


def filled(template: str, values: Mapping[str, str], inactive: Collection[str]) -> str:
    """Fill in a template. Braces around other names stay, as in JSON.

    A line is left out if it holds only `inactive` parameters, or a {NAME!=VALUE} whose parameter
    has that value.
    """
    known = {*values, *inactive}

    def value_of(match: re.Match[str]) -> str:
        name, mark, text = _parts(match[1], known)
        if name not in values:
            return "" if name in inactive else match[0]
        if mark == "?":
            return text if values[name] == "true" else ""
        return values[name]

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
    """Refuse a template with an unknown placeholder, or one that leaves out a parameter."""
    used = names_in(template, parameters)
    known = [*parameters, "parameters", *_OF_A_RUN]
    strays = [name for name in used if name not in known and _NAME.fullmatch(name)]
    if strays:
        raise InputError(f"options_template: {unknown('placeholder', min(strays), known)}")
    missing = set(parameters) - used
    if missing and "parameters" not in used:  # The file would not be the tested configuration.
        name = min(missing)
        raise InputError(f"options_template lacks {name}; add {{{name}}} or {{parameters}}")


def options_text(template: str, values: Mapping[str, str]) -> str:
    """Fill in an options template, leaving out what belongs to a single run, such as its seed."""
    used = names_in(template, values)
    others = config_lines({name: each for name, each in values.items() if name not in used})
    values = {"parameters": others.rstrip("\n"), **values}
    return filled(template, values, set(filter(_NAME.fullmatch, used - values.keys())))
