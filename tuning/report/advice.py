"""How a user might go on from a verdict."""

import json
import posixpath
from collections.abc import Callable, Iterator
from typing import NamedTuple

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.comparison.retest import level_share_of
from swarmtune.tuning.comparison.shortfall import Shortfall, can_use_seeds, shortfall_of
from swarmtune.tuning.comparison.verdict import Evidence
from swarmtune.tuning.ledger.importance import Edge, Importance
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.text.formatting import assignments, counted, joined, rough

# Shares of the gain so far. `python -m benchmarks.account` shows what was left after each advice.
_LITTLE_ROOM, _MUCH_ROOM = 0.015, 0.04
_EXHAUSTED = "Every configuration within these ranges has been tried."
_MOST_LISTED = 200  # Instances, in a line to paste.
_AGAIN = "To test the same candidate again:"


class Advice(NamedTuple):
    text: str
    lines: tuple[str, ...] = ()  # To paste.


def advice_on(
    outcome: SearchOutcome, retest: Callable[[Shortfall], str], in_python: bool = False
) -> Iterator[Advice]:
    """Yield what a user might do next. `retest` spells the command or the call of one."""
    if outcome.losing_part and not outcome.study.portfolios:
        yield _on_groups(outcome.study.instances, outcome.losing_part.instances, in_python)
    is_unclear = outcome.verdict.word == "no clear difference"
    old, new = outcome.evidence.checks
    if new.one_is_proved_broken:
        text = "A longer search may find a gain within the limits."
        if not old.are_kept:
            text = "If the limits can all be kept, wider ranges or a longer search may show how."
        yield Advice(text)
        return
    if is_unclear and outcome.changes and not (new.allow_better and old.are_kept):
        larger = _larger_test(outcome.evidence)
        yield Advice(f"A larger test may settle the limits. {_AGAIN}", (retest(larger),))
    elif is_unclear and outcome.changes and not (outcome.is_harmful or outcome.verdict.objection):
        yield _on_settling(outcome, retest)
    elif outcome.takes_candidate:
        yield from _on_new_instances(outcome, retest)
    if importance := outcome.search.importance:
        yield from _on_searching(outcome, importance)


def retest_options(outcome: SearchOutcome, shortfall: Shortfall | None) -> list[str]:
    """Return the words of a retest's command that follow its study."""
    words = ["--solver", outcome.label] if len(outcome.study.searches) > 1 else []
    if not shortfall:
        return words
    if _needs_others(outcome, shortfall):
        more = ["--group", "NAME"] if outcome.study.instances[0].group else ["--instances"]
        return [*words, *more, "MORE"]
    return [*words, "--test-runs", str(shortfall.seeds)]


def retest_call(outcome: SearchOutcome, shortfall: Shortfall | None) -> str:
    """Return a retest as Python."""
    if not shortfall:
        return "result.retest()"
    if not _needs_others(outcome, shortfall):
        return f"result.retest(test_runs={shortfall.seeds})"
    keyword = "groups" if outcome.study.instances[0].group else "instances"
    return f"result.retest({keyword}=more)"


def simpler_form(outcome: SearchOutcome) -> Advice | None:
    """Return a form of a recommended winner with fewer changes, if the runs suggest one."""
    importance = outcome.search.importance
    if not (importance and importance.simpler and outcome.takes_candidate):
        return None
    parameters, (_, _, most) = importance.simpler
    default = outcome.record.baseline.parameters
    kept = {name: value for name, value in parameters.items() if value != default.get(name)}
    loss = f"may lose up to {outcome.presentation.difference(most)}"
    if most <= 0:
        loss = "is expected to lose nothing"
    elif importance.counts_evaluations:
        loss = f"may lose up to {rough(most)} evaluations"
    return Advice(
        f"A simpler form keeps only {counted(len(kept), 'change')}. It was not tested, and {loss}:",
        (assignments(kept),),
    )


def has_objects(instances: list[InstanceRecord]) -> bool:
    """Say whether any of these was a Python object, which no line to paste can name."""
    return any(each.given and each.given.form == "object" for each in instances)


def _needs_others(outcome: SearchOutcome, shortfall: Shortfall) -> bool:
    """Say whether the user must bring instances. A retest itself takes any that were not drawn."""
    return shortfall.lacks_instances and shortfall.instances > len(outcome.study.judged)


def _on_groups(every: list[InstanceRecord], part: list[InstanceRecord], in_python: bool) -> Advice:
    text = "To tune for that part too, give it and the rest as groups, in place of the instances"
    if not in_python:
        text += ", in the study file or each after --group NAME"
    inside = {each.fingerprint for each in part}
    groups: dict[str, list[InstanceRecord]] = {"part": [], "rest": []}
    for each in sorted(every, key=lambda each: each.name):
        groups["part" if each.fingerprint in inside else "rest"].append(each)
    if len(every) > _MOST_LISTED or has_objects(every):
        return Advice(f"{text}.")
    items = {
        name: [each.given.value if each.given else each.name for each in own]
        for name, own in groups.items()
    }
    if in_python:
        return Advice(f"{text}:", (f"groups={items!r}",))
    if all(each.given and each.given.form == "file" for each in every):
        folders = {name: {posixpath.dirname(each) for each in own} for name, own in items.items()}
        if not folders["part"] & folders["rest"] and all(map(all, folders.values())):
            items = {name: sorted(own) for name, own in folders.items()}
    lines = (
        f"groups.{name} = {json.dumps(own, ensure_ascii=False)}" for name, own in items.items()
    )
    return Advice(f"{text}:", tuple(lines))


def _on_settling(outcome: SearchOutcome, retest: Callable[[Shortfall], str]) -> Advice:
    evidence, verdict = outcome.evidence, outcome.verdict
    instances, seeds = len(evidence.differences), max(map(len, evidence.differences))
    shortfall = shortfall_of(evidence, verdict, level_share_of(outcome.record.retests + 1))
    if not shortfall and verdict.is_bounded and not outcome.takes_candidate:
        return Advice("The candidate has no lead that a larger test would be likely to prove.")
    if not shortfall:
        larger = _larger_test(evidence)
        lack = "instances" if larger.lacks_instances else "seeds"
        text = f"The test is short of {lack}, but cannot tell how many would settle it."
        return Advice(f"{text} {_AGAIN}", (retest(larger),))
    lack = f"seeds: about {shortfall.seeds:,} on each instance, where it had {seeds:,}"
    if shortfall.lacks_instances:
        lack = f"instances: about {shortfall.instances:,} unseen ones, where it had {instances:,}"
    text = f"The test is short of {lack}, would probably prove a gain of this size"
    if shortfall.may_lack_both:
        text += ", unless it is short of instances too"
    return Advice(f"{text}. {_AGAIN}", (retest(shortfall),))


def _on_new_instances(
    outcome: SearchOutcome, retest: Callable[[Shortfall], str]
) -> Iterator[Advice]:
    """Yield how a verdict on a few instances can come to speak for new ones."""
    evidence, study = outcome.evidence, outcome.study
    if evidence.samples_instances or len(study.instances) == 1:
        return
    fewest = outcome.paired.params.fewest_for_new_instances
    missing = fewest - sum(each.unseen for each in study.instances)
    if missing > 0:
        enough = Shortfall(len(study.judged) + missing, 1, lacks_instances=True)
        text = f"For a verdict about new instances, test it on {missing} more:"
        yield Advice(text, (retest(enough),))


def _larger_test(evidence: Evidence) -> Shortfall:
    instances, seeds = len(evidence.differences), max(map(len, evidence.differences))
    if can_use_seeds(evidence):
        return Shortfall(instances, 4 * seeds, lacks_instances=False)
    return Shortfall(2 * instances, seeds, lacks_instances=True)


def _on_searching(outcome: SearchOutcome, importance: Importance) -> Iterator[Advice]:
    is_exhaustive = outcome.search.is_exhaustive
    if not outcome.takes_candidate:
        if is_exhaustive:
            yield Advice(_EXHAUSTED)
        elif matter := joined([each.parameter for each in importance.responses]):
            yield Advice(
                f"The runs show an effect of {matter}, so a longer search may find a gain."
            )
        else:
            yield Advice("No parameter has a clear effect in these runs. A small one needs more.")
        return
    if importance.edges:
        yield _on_edges(importance.edges, outcome.target.traits.is_published)
    if is_exhaustive:
        yield Advice(_EXHAUSTED)
    elif outcome.exported.hit_rate == 1 and not outcome.measure.has_speed_up:
        hit = f"Every run on the {outcome.scope} has reached the best-known cost"
        yield Advice(f"{hit}, so more runs cannot lower it.")
    elif importance.room is None or importance.room > _MUCH_ROOM:
        yield Advice(
            "The best values are still in doubt, so a larger max_runs or max_time may help."
        )
    elif importance.room > _LITTLE_ROOM:
        yield Advice("More runs may help a little.")
    else:
        yield Advice("More runs are unlikely to help much within these ranges.")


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
