"""How a user might go on from a verdict."""

import shlex
from collections.abc import Callable, Iterator
from typing import NamedTuple

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.comparison.retest import level_share_of
from swarmtune.tuning.comparison.shortfall import Shortfall, shortfall_of
from swarmtune.tuning.ledger.importance import Edge, Importance
from swarmtune.tuning.text.formatting import counted, joined, rough

# Of the gain so far. See "An account of the winner" in docs/benchmarks.md.
_LITTLE_ROOM, _MUCH_ROOM = 0.015, 0.04


class Advice(NamedTuple):
    text: str
    lines: tuple[str, ...] = ()  # To paste.


def advice_on(outcome: SearchOutcome, retest: Callable[[Shortfall], str]) -> Iterator[Advice]:
    """Yield what a user might do next. `retest` spells the command or the call of one."""
    is_unclear = outcome.verdict.word == "no clear difference"
    if is_unclear and outcome.changes and not (outcome.is_harmful or outcome.verdict.objection):
        yield _on_settling(outcome, retest)
    if importance := outcome.search.importance:
        yield from _on_searching(outcome, importance)


def retest_options(outcome: SearchOutcome, shortfall: Shortfall) -> list[str]:
    """Return the words of a retest's command that follow its study."""
    words = ["--solver", outcome.label] if len(outcome.study.searches) > 1 else []
    if _needs_others(outcome, shortfall):
        return [*words, "--instances", "MORE"]
    return [*words, "--test-runs", str(shortfall.seeds)]


def retest_command(outcome: SearchOutcome, shortfall: Shortfall) -> str:
    """Return a retest as a command, for a page that may be read anywhere."""
    words = ["swarmtune", "retest", outcome.study.name, *retest_options(outcome, shortfall)]
    return shlex.join(words)


def retest_call(outcome: SearchOutcome, shortfall: Shortfall) -> str:
    """Return a retest as Python."""
    if _needs_others(outcome, shortfall):
        return "result.retest(instances=more)"
    return f"result.retest(test_runs={shortfall.seeds})"


def _needs_others(outcome: SearchOutcome, shortfall: Shortfall) -> bool:
    """Say whether the user must bring instances. A retest itself takes any that were not drawn."""
    return shortfall.lacks_instances and not outcome.evidence.is_drawn


def _on_settling(outcome: SearchOutcome, retest: Callable[[Shortfall], str]) -> Advice:
    evidence, next_share = outcome.evidence, level_share_of(outcome.record.retests + 1)
    instances, seeds = len(evidence.differences), max(map(len, evidence.differences))
    if outcome.verdict.difference >= 0:
        if outcome.takes_candidate:
            doubled = Shortfall(
                2 * instances, 2 * seeds, evidence.samples_instances or evidence.is_deterministic
            )
            lack = "instances" if doubled.lacks_instances else "seeds"
            text = f"The test is short of {lack}, and twice as many would tell more:"
            return Advice(text, (retest(doubled),))
        return Advice("The candidate is not ahead, so a larger test is unlikely to prove a gain.")
    shortfall = shortfall_of(evidence, outcome.verdict, next_share)
    if not shortfall:
        return Advice("The candidate's lead is too small for a test of any sensible size to prove.")
    if shortfall.lacks_instances:
        lack = (
            f"instances, not of seeds: about {shortfall.instances:,} unseen ones, where it had "
            f"{instances:,}"
        )
    else:
        lack = f"seeds: about {shortfall.seeds:,} on each instance, where it had {seeds:,}"
    return Advice(
        f"The test is short of {lack}, would probably prove a gain of this size. "
        "To test the same candidate again:",
        (retest(shortfall),),
    )


def _on_searching(outcome: SearchOutcome, importance: Importance) -> Iterator[Advice]:
    if not outcome.takes_candidate:
        if matter := joined([each.parameter for each in importance.responses]):
            yield Advice(
                f"The runs show an effect of {matter}, so a longer search may find a gain."
            )
        else:
            yield Advice("No parameter has a clear effect in these runs. A small one needs more.")
        return
    if importance.simpler:
        yield _on_simpler(outcome, importance)
    if importance.edges:
        yield _on_edges(importance.edges, outcome.target.traits.is_published)
    if importance.room is None or importance.room > _MUCH_ROOM:
        yield Advice("More runs are likely to help: the best values are still in doubt.")
    elif importance.room > _LITTLE_ROOM:
        yield Advice("More runs may help a little.")
    else:
        yield Advice("More runs are unlikely to help much within these ranges.")


def _on_simpler(outcome: SearchOutcome, importance: Importance) -> Advice:
    assert importance.simpler
    parameters, (_, _, most) = importance.simpler
    default = outcome.record.baseline.parameters
    kept = [name for name in parameters if parameters[name] != default.get(name)]
    figure = "evaluations" if importance.counts_evaluations else f"in {outcome.presentation.name}"
    return Advice(
        f"A simpler form keeps only {counted(len(kept), 'change')}. It was "
        f"not tested, and may lose up to {rough(max(most, 0))} {figure}:",
        (outcome.target.spelled(parameters, kept),),
    )


def _on_edges(edges: list[Edge], are_limits_known: bool) -> Advice:
    where = "are at or near an end of their ranges"
    if len(edges) == 1:
        where = f"is at or near {'the top' if edges[0].is_high else 'the bottom'} of its range"
    names = joined([each.parameter for each in edges])
    allowed = "" if are_limits_known else ", if the solver allows it"
    return Advice(
        f"In the winner, {names} {where}. To search further{allowed}:",
        tuple(each.line for each in edges),
    )
