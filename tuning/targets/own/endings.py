"""How a timed run's output ends, in a form that the runs of other configurations can match."""

import re
from collections.abc import Iterable

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.targets.commands.template import text_of
from swarmtune.tuning.text.masking import masked

_UNIT = r"(?: ?(?:[nuµm]?s|secs?|seconds?|min|minutes?|m|h|[kKMG]i?B?)\b)?"
_FIGURES = re.compile(rf"(?:[-+]?\d[\d.]*(?:[eE][-+]?\d+)?{_UNIT}[ ,:]*)+")
# Statistics often follow the line that matters. These count only if the defaults lack them.
_GIVING_UP = re.compile(
    r"\bUNKNOWN\b|(?i:\b(?:gave up|giving up|timed out|limit (?:reached|exceeded)|not solved)\b)"
)
_LAST_LINES = 100
_VALUE = re.compile(r"«([^«»]*)»")


def last_words(output: str, names: Iterable[str], parameters: Values) -> str:
    """Describe the last line without its numbers and these `names`, and any word of giving up.

    A parameter's value stands in guillemets, since another configuration would print its own.
    """
    lines = output.strip().splitlines()[-_LAST_LINES:]
    if not lines:
        return "no output"
    line = " ".join(masked(lines[-1][:1000]).split())
    for name in filter(None, names):
        line = re.sub(_word(name), "0", line)
    values = {text_of(each) for each in parameters.values() if isinstance(each, str | bool)}
    words = sorted(filter(None, values | {each.capitalize() for each in values}), key=len)
    if words:
        line = re.sub("|".join(map(_word, reversed(words))), r"«\g<0>»", line)
    signs = sorted({each.lower() for each in _GIVING_UP.findall("\n".join(lines[:-1]))})
    return repr(_FIGURES.sub("# ", line).strip()[:200]) + "".join(f" after {x!r}" for x in signs)


def are_alike(one: str, other: str) -> bool:
    """Say whether two endings agree, where each may name its own parameters' values."""
    if _VALUE.sub(r"\1", one) == _VALUE.sub(r"\1", other):
        return True
    return _VALUE.sub("«»", one) == _VALUE.sub("«»", other)


def _word(text: str) -> str:
    return rf"(?<!\w){re.escape(text)}(?!\w)"
