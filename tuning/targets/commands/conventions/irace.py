"""irace's target runners, which report a cost and perhaps a time."""

import math
import re

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.processes.result import ProcessResult, answer_from
from swarmtune.tuning.targets.commands.conventions import results
from swarmtune.tuning.targets.commands.conventions.results import WrapperResult
from swarmtune.tuning.targets.commands.conventions.wrapper import Wrapper
from swarmtune.tuning.targets.commands.outputs import NUMBER, UnreadableError
from swarmtune.tuning.targets.commands.template import Filling, split_words, switched, text_of
from swarmtune.tuning.targets.own.raw_run import LARGEST_COST, RawRun
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.masking import masked

_NEARLY = 0.9  # A runner that is stopped at its bound may measure only this share of it.


class Irace(Wrapper):
    """A target runner, whose whole output is `cost` or `cost time`."""

    merges_streams = True

    def switch_words(self, parameters: Values) -> list[str]:
        """Split the switches as irace's shell would, so a value with a space makes two words."""
        pairs = switched(self.spec, parameters)
        return split_words(" ".join(switch + text_of(value) for switch, value in pairs))

    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        return {
            "configurationID": [_configuration_id(parameters)],
            "instanceID": [given.identifier],
            "bound": [text_of(limit)] if self.spec.bound and limit else [],
            "targetRunnerArgs": self.switch_words(parameters),
        }

    def claim(self, parameters: Values, given: Given) -> str:
        """Name the two identifiers, since runners name their scratch files after them."""
        return f"{_configuration_id(parameters)} {given.identifier}"

    def read(self, result: ProcessResult) -> WrapperResult:
        self.check_exit(result)
        words = result.out.split()
        are_numbers = all(re.fullmatch(NUMBER, each) for each in words)
        if result.is_cut or len(words) not in (1, 2) or not are_numbers:
            raise UnreadableError(
                "its whole output, with standard error, should be `cost` or `cost time`, but is "
                f"{masked(' '.join(words))[:80]!r}"
            )
        cost, *times = map(float, words)
        if not times:
            return WrapperResult("SUCCESS", cost, math.nan)
        if math.isfinite(cost) and not 0 <= times[0] < math.inf:
            raise UnreadableError(f"it reported a time of {times[0]:g}")
        return WrapperResult("SUCCESS", cost, times[0])

    def with_cost(self, raw: RawRun, reported: WrapperResult) -> RawRun:
        cost, bound, penalty = reported.cost, self.spec.bound, self.spec.bound_penalty
        if not abs(cost) <= LARGEST_COST:
            return raw._replace(cost=cost)
        if self.spec.needs_time:
            _check_time(reported)
        if bound and reported.status != "TIMEOUT" and reported.time > bound + self.spec.slack:
            raise UnreadableError(f"it reported {reported.time:g} s, above the bound of {bound:g}")
        if bound and penalty and penalty != 1 and cost >= bound:
            cost = bound * penalty
        return raw._replace(cost=cost)

    def with_time(self, raw: RawRun, reported: WrapperResult) -> RawRun:
        """Take the cost for the time, since that is what irace minimises.

        A cost at or beyond the limit marks a run that is not solved.
        """
        cost, bound, is_answer = reported.cost, self.spec.bound, self.spec.cost_is_answer
        limit = (bound and raw.limit) or math.inf
        is_marked = not abs(cost) <= LARGEST_COST or (cost >= limit and not is_answer)
        if bound and cost > bound and self.spec.bound_penalty == 1 and not is_answer:
            raw = raw._replace(penalised=cost)  # Without boundPar, irace keeps that.
        stopped_from = _NEARLY * limit if is_marked else limit
        if reported.status == "TIMEOUT" or reported.time >= stopped_from:
            return raw._replace(is_stopped=True, time=raw.limit)
        if abs(cost) <= LARGEST_COST:
            _check_time(reported)
        if is_marked:
            return raw._replace(failure=f"its cost of {cost:g} is no time", time=math.nan)
        if is_answer:
            return raw._replace(time=reported.time, answer=reported.answer or answer_from(cost))
        time = raw.spent if cost == reported.time == 0 else cost
        return raw._replace(time=time, answer=reported.answer)


class IraceAclib(Irace):
    """A target runner under `aclib = 1`, which prints a result line in JSON."""

    def switch_words(self, parameters: Values) -> list[str]:
        pairs = switched(self.spec, parameters)
        return split_words(" ".join(f"-{switch} {text_of(value)}" for switch, value in pairs))

    @property
    def patterns(self) -> list[str]:
        return [results.CLASSIC_LINE, results.JSON_LINE]

    def read(self, result: ProcessResult) -> WrapperResult:
        reported = results.json_result(result)
        if not (reported.is_solved or reported.status == "TIMEOUT"):
            raise UnreadableError(reported.complaint)
        if math.isnan(reported.cost):
            return reported._replace(cost=reported.time)
        return reported


def _configuration_id(parameters: Values) -> str:
    return str(1 + int(fingerprint(parameters), 16) % (2**31 - 1))


def _check_time(reported: WrapperResult) -> None:
    if not reported.time >= 0:
        raise UnreadableError(
            "it reported no time; for maxTime or capping, a runner must print `cost time`"
        )
