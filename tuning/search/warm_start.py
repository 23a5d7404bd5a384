"""Finds the study that `warm_start` names, and builds the scenarios on it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.ledger.contents import Place, no_such_study, place_of, read_ledger
from swarmtune.tuning.ledger.records import SolverRecord, StudyRecord, WarmStart
from swarmtune.tuning.scenario.scenario import Scenario, open_record
from swarmtune.tuning.scenario.source_study import Legacy
from swarmtune.tuning.search.inheriting import inheriting
from swarmtune.tuning.text.formatting import joined, listed


def find_earlier(scenario: Scenario, output: Path) -> Place | None:
    """A path is tried from the study file's folder, and then from here."""
    if (given := scenario.settings.warm_start) is None:
        return None
    if not (place := place_of(given, output, scenario.target.folder) or place_of(given, output)):
        raise InputError(f"warm_start: {no_such_study(given, output)}")
    return place


def attempt_at(place: Place, scenarios: list[Scenario]) -> StudyRecord:
    """The last finished one. If that is this very study's, the one that it began from."""
    ledger, cold = read_ledger(place.folder), open_record(scenarios).fingerprint
    for attempt in reversed(ledger.finished()):
        if place.attempt in (None, attempt):
            study = ledger.study(attempt)
            if place.attempt or not (study.warm_start and study.warm_start.cold == cold):
                return study
    which = f"attempt {place.attempt}" if place.attempt else "attempt to build on"
    raise InputError(
        f"warm_start: {place.folder} has no finished {which}. To end one, run it with --finish"
    )


def warm_started(
    scenarios: list[Scenario], earlier: StudyRecord, stale: Collection[str] = ()
) -> tuple[list[Scenario], WarmStart]:
    """`stale` names the solvers whose runs there might not come out the same today."""
    records = [_record_for(scenario, scenarios, earlier) for scenario in scenarios]
    if not any(records):
        theirs = joined([each.label for each in earlier.solvers if each.trials]) or "nothing"
        raise InputError(
            f"warm_start: {earlier.name} tuned {theirs}, and has no parameter of "
            f"{joined([scenario.label for scenario in scenarios])} to go by"
        )
    cold, warm = open_record(scenarios).fingerprint, []
    for scenario, record in zip(_kept_apart(scenarios, earlier), records, strict=True):
        if not record:
            log.warning(f"{earlier.name} did not tune {scenario.label}, so that starts cold")
        empty = replace(scenario, legacy=Legacy(earlier.fingerprint))
        is_stale = scenario.target.name in stale
        warm.append(inheriting(scenario, earlier, record, is_stale) if record else empty)
    legacies = [scenario.legacy for scenario in warm if scenario.legacy]
    return warm, WarmStart(
        study=earlier.name,
        attempt=earlier.fingerprint,
        cold=cold,
        exposure=earlier.exposure,
        reused=sum(len(arm.runs) for each in legacies for arm in each.reused),
        guiding=sum(int(each.guides.runs.sum()) for each in legacies if each.guides),
    )


def _record_for(
    scenario: Scenario, scenarios: list[Scenario], earlier: StudyRecord
) -> SolverRecord | None:
    """That of its name. Where each study has one solver, the name may have changed."""
    is_only = not (scenarios[1:] or earlier.solvers[1:])
    for record in earlier.solvers:
        if (
            is_only or record.label == scenario.label
        ) and record.space.keys() & scenario.space.named.keys():
            return record
    return None


def _kept_apart(scenarios: list[Scenario], earlier: StudyRecord) -> list[Scenario]:
    """One that was trained on is not unseen. If we chose it, a fresh one takes its place."""
    first = scenarios[0]
    met = earlier.exposure.met(first.instances)
    spoilt = [instance for instance in first.unseen if instance.fingerprint in met]
    if not spoilt:
        return scenarios
    copies = Counter(instance.content for instance in first.training)
    fresh = [instance for instance in first.training if instance.fingerprint not in met]
    fresh = [
        instance for instance in fresh if copies[instance.content] == 1
    ]  # A copy would be trained on.
    known = {each.fingerprint for each in earlier.instances}
    fresh.sort(
        key=lambda instance: instance.fingerprint not in known
    )  # Those that were unseen stay so.
    if spoilt[0].is_reserved:
        names = listed([instance.name for instance in spoilt])
        log.warning(f"{names}: no longer unseen, since the earlier study trained there")
        fresh = []
    unseen = {instance.fingerprint for instance in first.unseen + fresh[: len(spoilt)]} - met
    return [
        replace(
            scenario,
            training=[
                instance for instance in scenario.instances if instance.fingerprint not in unseen
            ],
            unseen=[instance for instance in scenario.instances if instance.fingerprint in unseen],
        )
        for scenario in scenarios
    ]
