"""The result lines of SMAC's and AClib's wrappers."""

import json
import math
import re
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.commands.outputs import NUMBER, UnreadableError
from swarmtune.tuning.text.masking import masked

_SOURCES = r"SMAC|ParamILS|HAL|this[ \t]+wrapper|(?:this)?[ \t]*algorithm[ \t]*run"
_START = rf"(?i:result[ \t]*(?:for|of)[ \t]*(?:{_SOURCES}))[ \t]*:[ \t]*"
CLASSIC_LINE, JSON_LINE = _START + r"([A-Za-z].*)", _START + r"(\{.*)"
SCRIPT_LINE = r"^((?:.*;)?[ \t]*(?:cost|status)[ \t]*=.*)"
_ANSWERS = {"SAT": "SAT", "SATISFIABLE": "SAT", "UNSAT": "UNSAT", "UNSATISFIABLE": "UNSAT"}


class WrapperResult(NamedTuple):
    """What a wrapper reports of a run."""

    status: str
    cost: float  # Each is NaN if it is missing.
    time: float
    remark: str = ""

    @property
    def answer(self) -> str | None:
        return _ANSWERS.get(self.status)

    @property
    def is_solved(self) -> bool:
        return self.status in ("SUCCESS", *_ANSWERS)

    @property
    def complaint(self) -> str:
        complaint = f"it reported {self.status[:40]}"
        if self.remark:
            return f"{complaint}: {self.remark[:500]}"
        return complaint


def classic_result(result: ProcessResult) -> WrapperResult:
    """Read the line `Result for SMAC: ...`."""
    line = _line(result, CLASSIC_LINE, "Result for SMAC: STATUS, time, run length, quality, seed")
    fields = [each.strip() for each in line.split(",", 5)]
    status, time, _, cost, _, remark = fields + [""] * (6 - len(fields))
    return _result(status, cost, time, remark)


def json_result(result: ProcessResult) -> WrapperResult:
    """Read AClib 2's line `Result of this algorithm run: {...}`."""
    line = _line(result, JSON_LINE, 'Result of this algorithm run: {"status": ...}')
    try:
        fields = json.JSONDecoder(parse_int=str).raw_decode(line)[0]
        status = fields["status"]
    except (ValueError, KeyError, RecursionError):
        raise UnreadableError(
            f"its result, {masked(line)[:80]!r}, is no JSON with a status"
        ) from None
    reported = _result(status, fields.get("cost"), fields.get("runtime"), fields.get("misc") or "")
    # Some print the older line too, and only that tells SAT from UNSAT.
    older = result.found.get(CLASSIC_LINE, "").partition(",")[0].strip().upper()
    if reported.is_solved and older in _ANSWERS:
        return reported._replace(status=older)
    return reported


def script_result(result: ProcessResult) -> WrapperResult:
    """Read the line `cost=...; runtime=...` of a script for SMAC3."""
    line = _line(result, SCRIPT_LINE, "cost=NUMBER; runtime=SECONDS; status=STATUS")
    pairs = (each.partition("=") for each in line.split(";"))
    fields = {key.strip(): value.strip() for key, _, value in pairs}
    status, remark = fields.get("status", "SUCCESS"), fields.get("additional_info", "")
    return _result(status, fields.get("cost"), fields.get("runtime"), remark)


def _line(result: ProcessResult, pattern: str, form: str) -> str:
    if pattern in result.found:
        return result.found[pattern].strip()
    ending = f"; {result.ending(None)}" if result.status else ""
    raise UnreadableError(f"it printed no line `{form}`{ending}")


def _result(status: Any, cost: Any, time: Any, remark: Any) -> WrapperResult:
    reported = WrapperResult(str(status).upper(), _number(cost), _number(time), masked(str(remark)))
    if reported.status == "ABORT":
        words = reported.remark[:500] or "it gave no reason"
        raise RunError(f"the wrapper reported ABORT, which stops the study: {words}")
    return reported


def _number(given: Any) -> float:
    if re.fullmatch(NUMBER, str(given)):
        return float(given)
    return math.nan
