"""The assignments of a scenario file, which are parsed and never run as code."""

import difflib
import re
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.irace.keys import KEYS, REFUSED, RENAMED
from swarmtune.tuning.scenario.inputs.irace.scenario_functions import scenario_functions
from swarmtune.tuning.scenario.inputs.irace.statements import statements_of
from swarmtune.tuning.scenario.inputs.lines import Line
from swarmtune.tuning.scenario.inputs.options import Assignment
from swarmtune.tuning.space.expression import Expression

# What these packages offer a scenario is there already.
_NEEDLESS = re.compile(r"""(library|require)\(\s*["']?(parallel|irace)["']?\s*\)""")


def read_assignments(path: Path) -> dict[str, Assignment]:
    """Return the last assignment to each of irace's keys. Other names are the file's variables."""
    functions = scenario_functions(path.parent)
    values: dict[str, Any] = {}
    lines, used = {}, set()
    for line in statements_of(path):
        if _NEEDLESS.fullmatch(line.text):
            continue
        name, text = _name_and_value(line)
        try:
            expression = Expression(text, values, functions)
            values[name], lines[name] = expression.value(values), line
        except InputError as error:
            if name in REFUSED:
                raise line.error(f"{name} is not supported: {REFUSED[name]}") from None
            raise line.error(f"cannot work out {name}, and R code is not run; {error}") from None
        used |= expression.names
    keys = [name for name in lines if name in KEYS or name in RENAMED]
    for name in lines:
        if name not in keys and not name.startswith("."):
            _check_variable(name, lines[name], name in used)
    return {key: Assignment(values[key], lines[key], path.parent) for key in keys}


def _check_variable(name: str, line: Line, is_used: bool) -> None:
    """Refuse a variable as a misspelt key if no later line uses it, or if it is very like one."""
    nearest = difflib.get_close_matches(name, KEYS, n=1, cutoff=0.9 if is_used else 0.6)
    if nearest or not is_used:
        hint = "".join(f"; did you mean {each!r}?" for each in nearest)
        raise line.error(f"unknown key {name!r}{hint}")


def _name_and_value(line: Line) -> tuple[str, str]:
    match = re.fullmatch(r"([\w.]+)\s*(?:=|<-)\s*(.*)", line.text, re.DOTALL)
    if not match:
        found = line.text.partition("\n")[0][:60]
        raise line.error(f"expected `key = value`, found `{found}`; R code is not supported")
    if re.match(r"function\s*\(", match[2]):
        advice = REFUSED.get(match[1], "the runner must be a program")
        raise line.error(f"{match[1]} is an R function, which is not supported: {advice}")
    return match[1], match[2]
