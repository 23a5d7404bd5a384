"""Fills in a command template, and reads the cost from the program's output."""

import math
import re
import shlex
import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.instances.opaque import Given
from swarmtune.tuning.space.operations import positional
from swarmtune.tuning.targets.recipe import Recipe, Seconds
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.usercode.answer import Answer

PLACEHOLDERS = ("instance", "seed", "parameters", "python", "folder")
RUN_FILES = ("config", "scratch")  # Placeholders too, unless a parameter has such a name.
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([\w.-]+)\}")
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf(?:inity)?))"
_LABEL = r"(?i:(?:new|best|final|cost|objective|o)[ \t:=]+)"
# A program that was stopped may have been saying anything, such as "reading file 3".
_PLAINLY_A_COST = re.compile(rf"^[ \t]*(?:{_LABEL}+({_NUMBER})[ \t]*$|({_NUMBER})\Z)", re.MULTILINE)
_SHELL = re.compile(r"\|\|?|&&?|;|\d?>>?(&\d|/dev/null)?|<")


Text = Annotated[str, Field(pattern=r"^[^\x00]+$")]


class UnreadableError(Exception):
    """The output holds no cost."""


def split_words(text: str, also_at: str = "") -> list[str]:
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.whitespace += also_at
    try:
        return list(words)
    except ValueError as error:
        raise InputError(f"cannot split {text[:80]!r} into words: {str(error).lower()}") from None


def _words(command: object) -> object:
    pasted = "\N{NO-BREAK SPACE}"  # As a command from a web page has.
    if not (words := split_words(command, pasted) if isinstance(command, str) else command):
        raise InputError("the command is empty")
    return words


def _pattern(text: str) -> str:
    try:
        groups = re.compile(text).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"cost_pattern is not a regular expression: {error}") from None
    if groups != 1:
        raise InputError(f"cost_pattern needs one group, as in 'best: (\\S+)': {text!r}")
    return text


class ProgramRecipe(Recipe):
    undeclarable = ("protocol", "switches", "bound", "slack", "run_files", "templated")

    command: Annotated[list[str], BeforeValidator(_words)]
    protocol: Literal["plain", "irace"] = "plain"
    switches: dict[str, str] = {}
    cost_pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    cost_file: Text | None = None
    config_template: Text | None = None
    run_files: list[Literal["config", "scratch"]] = []  # Those that it uses.
    templated: list[str] = []  # The parameters that the template names.
    exit_codes: list[Annotated[int, Field(ge=0, le=255)]] = Field(default=[0], min_length=1)
    bound: Seconds | None = None  # irace's boundMax.
    slack: float = 0.01  # irace's minMeasurableTime.


def placeholders_in(template: Sequence[str], known: Collection[str]) -> set[str]:
    """Those that it uses. Refuses what only a shell would understand."""
    if not template:
        raise InputError("the command is empty")
    if re.match(r"\w+=", template[0]):
        raise InputError(f"the command runs without a shell, so write env before {template[0]}")
    for word in filter(_SHELL.fullmatch, template):
        raise InputError(f"the command runs without a shell, so {word} cannot work; use a script")
    return known_placeholders(template, known)


def known_placeholders(template: Sequence[str], known: Collection[str]) -> set[str]:
    used = {name for word in template for name in _PLACEHOLDER.findall(word) if name}
    for name in sorted(used - set(known)):
        raise InputError(f"{unknown('placeholder', name, known)} (for a brace, write two)")
    return used


def text_of(value: Value) -> str:
    if isinstance(value, float):
        return positional(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def switch_words(recipe: ProgramRecipe, parameters: Values) -> list[str]:
    """Each value follows its switch directly. Only irace splits a value at its spaces."""
    pairs = [
        (switch, parameters[name]) for name, switch in recipe.switches.items() if name in parameters
    ]
    if recipe.protocol == "irace":
        return split_words(" ".join(switch + text_of(value) for switch, value in pairs))
    words = []
    for switch, value in pairs:
        *before, last = re.split(r"\s+", switch.lstrip())
        word = last + text_of(value)
        words += [*before, word] if word or before else []
    return words


def configuration_id(parameters: Values) -> str:
    """irace's runners name their scratch files after it, and after the instance's."""
    return str(1 + int(fingerprint(parameters), 16) % (2**31 - 1))


def placeholder_values(
    recipe: ProgramRecipe, parameters: Values, instance: Any, given: Given, seed: int, folder: Path
) -> dict[str, list[str]]:
    values = {name: [text_of(value)] for name, value in parameters.items()}
    switches = switch_words(recipe, parameters)
    if recipe.protocol == "irace":
        values = {
            "configurationID": [configuration_id(parameters)],
            "instanceID": [given.identifier],
            "bound": [text_of(recipe.bound)] if recipe.bound else [],
            "targetRunnerArgs": switches,
        }
    return values | {
        "instance": [text_of(instance), *given.arguments],
        "seed": [str(seed)],
        "parameters": switches,
        "python": [sys.executable],
        "folder": [str(folder)],
    }


def words_for(template: Sequence[str], values: Mapping[str, list[str]]) -> list[str]:
    """Values are filled in after the template is split, so each stays one word."""
    words: list[str] = []
    for before, word in zip(["", *template], template, strict=False):
        names = list(filter(None, _PLACEHOLDER.findall(word)))
        # An inactive parameter takes its word along, unless that is a whole script or sentence.
        if not all(name in values for name in names) and " " not in word:
            if word.startswith("{") and re.fullmatch(r"-[^{]*", before):
                words.pop()
        elif len(names) == 1 and word == f"{{{names[0]}}}":
            words += values[names[0]]
        else:
            filled = _PLACEHOLDER.sub(
                lambda match: "\0".join(values.get(match[1], [])) if match[1] else match[0][0], word
            )
            words += filled.split("\0")
    return words


def read_cost(recipe: ProgramRecipe, answer: Answer) -> float:
    out, found, source = answer.out, answer.found, "its output"
    if recipe.cost_file:
        if answer.written is None:
            raise UnreadableError(f"it did not write {recipe.cost_file}")
        out, source = answer.written, recipe.cost_file
    if recipe.protocol == "irace":
        return _irace_cost(recipe, out.split(), answer.is_cut)
    if recipe.cost_pattern:
        if found is None:
            raise UnreadableError(f"nothing in {source} matches {recipe.cost_pattern}")
        if not re.fullmatch(_NUMBER, found.strip()):
            raise UnreadableError(f"the cost pattern found {found[:60]!r}, which is no number")
        return float(found)
    if not (lines := out.strip().splitlines()):
        if answer.errors.strip() and not recipe.cost_file:
            raise UnreadableError(
                "it printed no cost; for one on standard error, give a cost_pattern"
            )
        raise UnreadableError(f"{source} is empty" if recipe.cost_file else "it printed no cost")
    if answer.late:
        if not (costs := _PLAINLY_A_COST.findall("\n".join(line[:1000] for line in lines))):
            raise UnreadableError(f"to count a cost in {source}, give a cost_pattern")
        return float("".join(costs[-1]))
    numbers = re.findall(rf"(?<![\w.+-]){_NUMBER}(?![\w+-]|\.\d)", lines[-1][-1000:])
    if len(numbers) != 1:
        raise UnreadableError(
            f"the last line of {source}, {lines[-1][-80:]!r}, should hold one number; for other "
            "output, give a cost_pattern"
        )
    return float(numbers[0])


def _irace_cost(recipe: ProgramRecipe, words: list[str], is_cut: bool) -> float:
    if is_cut or len(words) not in (1, 2) or not all(re.fullmatch(_NUMBER, each) for each in words):
        raise UnreadableError(
            "its whole output, with standard error, should be `cost` or `cost time`, but is "
            f"{' '.join(words)[:80]!r}"
        )
    cost, *times = map(float, words)
    for seconds in times if math.isfinite(cost) else ():
        if not 0 <= seconds < math.inf:
            raise UnreadableError(f"it reported a time of {seconds:g}")
        if recipe.bound and seconds > recipe.bound + recipe.slack:
            raise UnreadableError(f"it reported {seconds:g} s, above the bound of {recipe.bound:g}")
    return cost
