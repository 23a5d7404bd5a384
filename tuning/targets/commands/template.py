"""A program's keys, and how its command is filled in."""

import itertools
import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.printable import checked_name
from swarmtune.tuning.space.operations import positional
from swarmtune.tuning.targets.own.spec import Seconds, Spec
from swarmtune.tuning.text.documents import Document, compiled
from swarmtune.tuning.text.masking import masked

PLACEHOLDERS = ("instance", "seed", "parameters", "python", "folder")
# These are placeholders too, unless a parameter has the name.
RUN_FILES = ("config", "scratch")
CUTOFF = "cutoff"
PASTED = "\N{NO-BREAK SPACE}"  # As a command from a web page has between its words.
_PLAIN_NAME = re.compile(r"[\w.-]+")
_SHELL = re.compile(r"\|\|?|&&?|;|\d?>>?(&\d|/dev/null)?|<")

Filling = dict[str, list[str]]  # The words of each placeholder.
Text = Annotated[str, Field(pattern=r"^[^\x00]+$")]


def split_words(text: str, also_at: str = "") -> list[str]:
    """Split a text as a shell would, and also at the characters in `also_at`."""
    if not set(text) & set("'\"\\"):  # shlex would take half a millisecond of every run.
        return re.findall(f"[^ \t\r\n{re.escape(also_at)}]+", text)
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.whitespace += also_at
    try:
        return list(words)
    except ValueError as error:
        start = masked(text)[:80]
        raise InputError(f"cannot split {start!r} into words: {str(error).lower()}") from None


def _words(command: object) -> object:
    words = split_words(command, PASTED) if isinstance(command, str) else command
    if not words:
        raise InputError("the command is empty")
    return words


def _pattern(text: str, about: ValidationInfo) -> str:
    key = about.field_name
    if _compiled(text, key).groups != 1:
        raise InputError(f"{key} needs one group, as in 'best: (\\S+)': {text!r}")
    return text


def _progress_pattern(text: str) -> str:
    if not {"effort", "cost"} <= _compiled(text, "progress_pattern").groupindex.keys():
        raise InputError(
            "progress_pattern needs two named groups, as in "
            f"'step (?P<effort>\\d+): (?P<cost>\\S+)': {text!r}"
        )
    return text


def _compiled(text: str, key: str | None) -> re.Pattern[str]:
    return compiled(text, f"{key} is not a regular expression")


class ProgramSpec(Spec):
    """The keys of a program."""

    undeclarable = (
        "switches",
        "run_files",
        "templated",
        "is_told",
        "bound",
        "bound_digits",
        "bound_penalty",
        "slack",
        "needs_time",
        "cost_is_answer",
    )

    command: Annotated[list[str], BeforeValidator(_words)]
    protocol: Literal["plain", "irace", "irace-aclib", "smac", "aclib", "smac3"] = "plain"
    switches: dict[str, str] = {}
    cost_pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    time_pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    progress_pattern: Annotated[str, AfterValidator(_progress_pattern)] | None = None
    metric_patterns: dict[
        Annotated[str, AfterValidator(checked_name), Field(max_length=100)],
        Annotated[str, AfterValidator(_pattern)],
    ] = {}
    cost_file: Text | None = None
    config_template: Text | None = None
    run_files: list[Literal["config", "scratch"]] = []  # The files of a run that it uses.
    templated: list[str] = []  # The parameters that the template names, and the command's odd ones.
    is_told: bool = False  # It uses {cutoff}.
    exit_codes: list[Annotated[int, Field(ge=0, le=255)]] = Field(default=[0], min_length=1)
    bound: Seconds | None = None  # A cutoff that the program keeps itself: irace's boundMax.
    bound_digits: Annotated[int, Field(ge=0, le=15)] = 0  # A cap's decimal places.
    bound_penalty: float | None = None  # irace's boundPar, where that applies.
    slack: float = 0.01  # irace's minMeasurableTime.
    needs_time: bool = False  # A run for cost must report its time too.
    cost_is_answer: bool = False  # The cost that irace's runner prints is no time.

    @classmethod
    def declared(
        cls, table: Mapping[str, Any], document: Document, *place: str
    ) -> tuple[Self, list[str]]:
        """Check a user's table. The other calling conventions come only with scenario files."""
        protocol = table.get("protocol", "plain")
        if protocol not in ("plain", "smac3"):
            complaint = f'protocol is "plain" or "smac3", got {repr(protocol)[:60]}'
            raise document.error((*place, "protocol"), complaint)
        patterns = "cost_pattern", "time_pattern", "progress_pattern", "metric_patterns"
        for key in (*patterns, "cost_file", "exit_codes"):
            if key in table and protocol != "plain":
                raise document.error((*place, key), f"{key} has no use under protocol {protocol}")
        for key, other in itertools.permutations(("progress_pattern", "horizon")):
            if key in table and other not in table:
                raise document.error((*place, key), f"with a {key}, give a {other} too")
        return super().declared(table, document, *place)


def placeholders_in(template: Sequence[str], known: Collection[str]) -> set[str]:
    """Return the placeholders that a command uses. Refuse what only a shell would understand."""
    if not template:
        raise InputError("the command is empty")
    if re.match(r"\w+=", template[0]):
        raise InputError(f"the command runs without a shell, so write env before {template[0]}")
    word = next(filter(_SHELL.fullmatch, template), None)
    if word:
        raise InputError(f"the command runs without a shell, so {word} cannot work; use a script")
    return known_placeholders(template, known)


def odd_names(names: Iterable[str]) -> set[str]:
    """Return the names with unusual characters.

    They are placeholders only if they are declared, so that ${A:-b} stays as it is.
    """
    return {name for name in names if not _PLAIN_NAME.fullmatch(name)}


def _placeholder(names: Iterable[str]) -> re.Pattern[str]:
    either = "|".join([_PLAIN_NAME.pattern, *map(re.escape, sorted(odd_names(names)))])
    return re.compile(rf"\{{\{{|\}}\}}|\{{({either})\}}")


def known_placeholders(template: Sequence[str], known: Collection[str]) -> set[str]:
    """Return the placeholders in these words, and refuse any that is not `known`."""
    placeholder = _placeholder(known)
    used = {name for word in template for name in placeholder.findall(word) if name}
    strays = used - set(known)
    if strays:
        raise InputError(f"{unknown('placeholder', min(strays), known)} (for a brace, write two)")
    return used


def text_of(value: Value) -> str:
    """Write a value as a program receives it."""
    if isinstance(value, float):
        return positional(value)
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)


def switched(spec: ProgramSpec, parameters: Values) -> list[tuple[str, Value]]:
    """Return the switch and the value of each active parameter."""
    return [(each, parameters[name]) for name, each in spec.switches.items() if name in parameters]


def words_for(
    template: Sequence[str], values: Mapping[str, list[str]], declared: Iterable[str] = ()
) -> list[str]:
    """Fill in a command's words. A value stays one word, whatever spaces it holds.

    Args:
        template: The command, already split into words.
        values: The words of each placeholder. An inactive parameter has no entry.
        declared: The parameters' names, of which the odd ones count as placeholders too.
    """
    words: list[str] = []
    placeholder = _placeholder(declared)

    def replacement(match: re.Match[str]) -> str:
        if not match[1]:  # A doubled brace.
            return match[0][0]
        return "\0".join(values.get(match[1], []))

    for before, word in zip(["", *template], template, strict=False):
        names = list(filter(None, placeholder.findall(word)))
        # An inactive parameter takes its word along, unless that is a whole script or sentence.
        if not all(name in values for name in names) and " " not in word:
            if word.startswith("{") and re.fullmatch(r"-[^{]*", before):
                words.pop()
        elif len(names) == 1 and word == f"{{{names[0]}}}":
            words += values[names[0]]
        else:
            words += placeholder.sub(replacement, word).split("\0")
    return words


def option_words(spec: ProgramSpec, parameters: Values, switches: list[str]) -> list[str]:
    """Return the words of a command that pass parameters, each with the option it belongs to."""
    others = {*PLACEHOLDERS, *spec.run_files} - {"parameters"}
    if spec.is_told:
        others.add(CUTOFF)
    template = []
    for before, word in zip(["", *spec.command], spec.command, strict=False):
        if set(_placeholder(spec.templated).findall(word)) - {"", *others}:
            is_value = word.startswith("{") and word != "{parameters}"
            if is_value and re.fullmatch(r"-[^{]*", before):
                template.append(before)
            template.append(word)
    values = {name: [f"{{{name}}}"] for name in others}
    values |= {name: [text_of(value)] for name, value in parameters.items()}
    return words_for(template, values | {"parameters": switches}, spec.templated)
