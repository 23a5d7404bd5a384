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


def read_cost(spec: ProgramSpec, answer: ProcessResult) -> float:
    out, found, source = _source(spec, answer)
    if spec.cost_pattern:
        return _number(_match(spec.cost_pattern, found, source), "cost")
    if spec.progress_pattern:
        if not answer.progress:
            raise UnreadableError(f"no line of {source} gives numbers for {spec.progress_pattern}")
        return (max if spec.maximise else min)(cost for _, cost in answer.progress)
    if not (lines := out.strip().splitlines()):
        if answer.errors.strip() and not spec.cost_file:
            raise UnreadableError(
                "it printed no cost; for one on standard error, give a cost_pattern"
            )
        raise UnreadableError(f"{source} is empty" if spec.cost_file else "it printed no cost")
    if answer.late:
        if spec.cost_file and re.fullmatch(NUMBER, out.strip()):  # That is all it is for.
            return float(out)
        if not (costs := _LABELLED_COST.findall("\n".join(line[:1000] for line in lines))):
            raise UnreadableError(f"to count a cost in {source}, give a cost_pattern")
        return float(costs[-1])
    numbers = re.findall(rf"(?<![\w.+-]){NUMBER}(?![\w+-]|\.\d)", lines[-1][-1000:])
    if len(numbers) != 1:
        raise UnreadableError(
            f"the last line of {source}, {masked(lines[-1])[-80:]!r}, should hold one number; for "
            "other output, give a cost_pattern"
        )
    return float(numbers[0])


def read_time(spec: ProgramSpec, answer: ProcessResult) -> float | None:
    if not spec.time_pattern:
        return None
    found = {**answer.found, **answer.found_written}
    return _number(_match(spec.time_pattern, found, "its output"), "time")


def read_metrics(spec: ProgramSpec, answer: ProcessResult) -> dict[str, float]:
    """A run need not print them all."""
    found = {**answer.found, **answer.found_written}
    texts = {name: found.get(each, "").strip() for name, each in spec.metric_patterns.items()}
    numbers = {name: float(text) for name, text in texts.items() if re.fullmatch(NUMBER, text)}
    return metrics_in(numbers)[0]


def read_answer(spec: ProgramSpec, answer: ProcessResult) -> float | str | None:
    """Of a timed run, which need give none: what its pattern finds, or its cost and exit status."""
    out, found, source = _source(spec, answer)
    last = out.strip().rpartition("\n")[2][-1000:].strip()
    is_time = spec.time_pattern and re.search(spec.time_pattern, last)
    plain = None if is_time else _PLAINLY_A_COST.fullmatch(last)
    text = plain[1] if plain else ""
    if spec.cost_pattern:
        text = _match(spec.cost_pattern, found, source)
    elif spec.exit_codes[1:]:
        text += f"{text and ' with '}exit status {answer.status}"
    elif not text:
        return None
    return answer_from(float(text) if re.fullmatch(NUMBER, text) else text)


def _source(spec: ProgramSpec, answer: ProcessResult) -> tuple[str, Mapping[str, str], str]:
    """The text that holds the cost, what the patterns found there, and what to call it."""
    if not spec.cost_file:
        return answer.out, answer.found, "its output"
    if answer.written is None:
        raise UnreadableError(f"it did not write {spec.cost_file}")
    return answer.written, answer.found_written, spec.cost_file


def _match(pattern: str, found: Mapping[str, str], source: str) -> str:
    if pattern not in found:
        raise UnreadableError(f"nothing in {source} matches {pattern}")
    return found[pattern].strip()


def _number(text: str, what: str) -> float:
    if not re.fullmatch(NUMBER, text):
        raise UnreadableError(f"the {what} pattern found {masked(text)[:60]!r}, which is no number")
    return float(text)
