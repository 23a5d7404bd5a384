"""Reads a run's cost, time and answer from a program's output."""

import re
from collections.abc import Mapping

from swarmtune.tuning.processes.result import ProcessResult, answer_from
from swarmtune.tuning.processes.template.returned import metrics_in
from swarmtune.tuning.targets.commands.template import ProgramSpec
from swarmtune.tuning.text.masking import masked

NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf(?:inity)?))"
_LABEL = r"(?i:(?:new|best|final|cost|objective|o)[ \t:=]+)"
_PLAINLY_A_COST = re.compile(rf"[ \t]*{_LABEL}*({NUMBER})[ \t]*")
# A program that was stopped may have been saying anything, such as the number of an iteration.
_LABELLED_COST = re.compile(rf"^[ \t]*{_LABEL}+({NUMBER})[ \t]*$", re.MULTILINE)


class UnreadableError(Exception):
    """The output lacks what it should hold."""


def read_cost(spec: ProgramSpec, result: ProcessResult) -> float:
    """Return a run's cost: by its pattern, from its progress, or from its last line."""
    out, found, source = _source(spec, result)
    if spec.cost_pattern:
        return _number(_match(spec.cost_pattern, found, source), "cost")
    if spec.progress_pattern:
        if not result.progress:
            raise UnreadableError(f"no line of {source} gives numbers for {spec.progress_pattern}")
        reached = [cost for _, cost in result.progress]
        if spec.maximise:
            return max(reached)
        return min(reached)
    lines = out.strip().splitlines()
    if not lines:
        if spec.cost_file:
            raise UnreadableError(f"{source} is empty")
        if result.errors.strip():
            raise UnreadableError(
                "it printed no cost; for one on standard error, give a cost_pattern"
            )
        raise UnreadableError("it printed no cost")
    if result.late:
        if spec.cost_file and re.fullmatch(NUMBER, out.strip()):  # That is all it is for.
            return float(out)
        costs = _LABELLED_COST.findall("\n".join(line[:1000] for line in lines))
        if not costs:
            raise UnreadableError(f"to count a cost in {source}, give a cost_pattern")
        return float(costs[-1])
    numbers = re.findall(rf"(?<![\w.+-]){NUMBER}(?![\w+-]|\.\d)", lines[-1][-1000:])
    if len(numbers) != 1:
        raise UnreadableError(
            f"the last line of {source}, {masked(lines[-1])[-80:]!r}, should hold one number; for "
            "other output, give a cost_pattern"
        )
    return float(numbers[0])


def read_time(spec: ProgramSpec, result: ProcessResult) -> float | None:
    """Return the time that a run reports, or None if the program has no `time_pattern`."""
    if not spec.time_pattern:
        return None
    found = {**result.found, **result.found_written}
    return _number(_match(spec.time_pattern, found, "its output"), "time")


def read_metrics(spec: ProgramSpec, result: ProcessResult) -> dict[str, float]:
    """Return the further numbers that a run has printed. It need not print them all."""
    found = {**result.found, **result.found_written}
    texts = {name: found.get(each, "").strip() for name, each in spec.metric_patterns.items()}
    numbers = {name: float(text) for name, text in texts.items() if re.fullmatch(NUMBER, text)}
    return metrics_in(numbers)[0]


def read_answer(spec: ProgramSpec, result: ProcessResult) -> float | str | None:
    """Return a timed run's answer, if any: what its pattern finds, or its cost and exit status."""
    out, found, source = _source(spec, result)
    last = out.strip().rpartition("\n")[2][-1000:].strip()
    is_time = spec.time_pattern and re.search(spec.time_pattern, last)
    plain = _PLAINLY_A_COST.fullmatch(last)
    text = plain[1] if plain and not is_time else ""
    if spec.cost_pattern:
        text = _match(spec.cost_pattern, found, source)
    elif len(spec.exit_codes) > 1:
        status = f"exit status {result.status}"
        text = f"{text} with {status}" if text else status
    elif not text:
        return None
    return answer_from(float(text) if re.fullmatch(NUMBER, text) else text)


def _source(spec: ProgramSpec, result: ProcessResult) -> tuple[str, Mapping[str, str], str]:
    """Return the text that holds the cost, what the patterns found there, and what to call it."""
    if not spec.cost_file:
        return result.out, result.found, "its output"
    if result.written is None:
        raise UnreadableError(f"it did not write {spec.cost_file}")
    return result.written, result.found_written, spec.cost_file


def _match(pattern: str, found: Mapping[str, str], source: str) -> str:
    if pattern not in found:
        raise UnreadableError(f"nothing in {source} matches {pattern}")
    return found[pattern].strip()


def _number(text: str, what: str) -> float:
    if not re.fullmatch(NUMBER, text):
        raise UnreadableError(f"the {what} pattern found {masked(text)[:60]!r}, which is no number")
    return float(text)
