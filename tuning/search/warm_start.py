"""Finds the study that `warm_start` names, and builds the scenarios on it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.ledger.contents import Contents, Place, no_such_study, place_of
from swarmtune.tuning.ledger.records import StudyRecord, WarmStart
from swarmtune.tuning.scenario.identity import open_record
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.source_study import SourceStudy
from swarmtune.tuning.search.transfer import EarlierSearch, with_source
from swarmtune.tuning.text.formatting import joined, listed


def find_earlier(scenario: Scenario, output: Path) -> Place | None:
    """Find the study to build on. A path is tried from the study file's folder, then from here."""
    given = scenario.settings.warm_start
    if given is None:
        return None
    place = place_of(given, output, scenario.target.folder) or place_of(given, output)
    if not place:
        raise InputError(f"warm_start: {no_such_study(given, output)}")
    return place


def attempt_in(ledger: Contents, wanted: str | None, scenarios: list[Scenario]) -> StudyRecord:
    """Return the wanted attempt, or else the last finished one that is not this very study's."""
    cold = open_record(scenarios).fingerprint
    for attempt in reversed(ledger.finished()):
        if wanted in (None, attempt):
            study = ledger.study(attempt)
            if wanted or not (study.warm_start and study.warm_start.cold == cold):
                return study
    which = f"attempt {wanted}" if wanted else "attempt to build on"
    raise InputError(
        f"warm_start: {ledger.folder} has no finished {which}. To end one, run it with `finish`"
    )


def warm_started(
    scenarios: list[Scenario], earlier: StudyRecord, stale: Collection[str] = ()
) -> tuple[list[Scenario], WarmStart]:
    """Return scenarios that build on an earlier study, and what they take over.

    `stale` names the solvers whose runs there might not come out the same today.
    """
    searches = [_search_for(scenario, len(scenarios), earlier) for scenario in scenarios]
    if not any(searches):
        theirs = joined([each.label for each in earlier.searches]) or "nothing"
        raise InputError(
            f"warm_start: {earlier.name} tuned {theirs}, and has no parameter of "
            f"{joined([scenario.label for scenario in scenarios])} to go by"
        )
    warm = []
    for scenario, search in zip(_kept_apart(scenarios, earlier), searches, strict=True):
        if search:
            warm.append(with_source(scenario, search, scenario.target.name in stale))
        else:
            log.warning(f"{earlier.name} did not tune {scenario.label}, so that starts cold")
            warm.append(replace(scenario, source=SourceStudy(earlier.fingerprint)))
    sources = [scenario.source for scenario in warm if scenario.source]
    return warm, WarmStart(
        study=earlier.name,
        attempt=earlier.fingerprint,
        cold=open_record(scenarios).fingerprint,
        trained_on=earlier.trained_on,
        reused=sum(len(arm.runs) for each in sources for arm in each.reused),
        guiding=sum(int(each.trials.runs.sum()) for each in sources if each.trials),
    )


def _search_for(scenario: Scenario, solvers: int, earlier: StudyRecord) -> EarlierSearch | None:
    """Find the search of its name. Where each study has one solver, the name may have changed."""
    is_only = solvers == len(earlier.searches) == 1
    for comparison in earlier.comparisons:
        search = earlier.search_before(comparison)
        is_named = search and (is_only or search.label == scenario.label)
        if search and is_named and search.space.keys() & scenario.space.named.keys():
            return EarlierSearch(earlier, search, comparison.challenger.target)
    return None


def _kept_apart(scenarios: list[Scenario], earlier: StudyRecord) -> list[Scenario]:
    """Move instances that were trained on out of the unseen ones, and replace those we drew."""
    first = scenarios[0]
    met = earlier.trained_on.among(first.instances)
    spoilt = [instance for instance in first.unseen if instance.fingerprint in met]
    if not spoilt:
        return scenarios
    copies = Counter(instance.content for instance in first.training)
    fresh = [each for each in first.training if each.fingerprint not in met]
    fresh = [each for each in fresh if copies[each.content] == 1]  # A copy would be trained on.
    known = {each.fingerprint for each in earlier.instances}
    fresh.sort(key=lambda each: each.fingerprint not in known)  # Those that were unseen stay so.
    if spoilt[0].is_reserved:
        names = listed([instance.name for instance in spoilt])
        log.warning(f"{names}: no longer unseen, since the earlier study trained there")
        fresh = []
    unseen = {instance.fingerprint for instance in first.unseen + fresh[: len(spoilt)]} - met
    return [
        replace(
            scenario,
            training=[each for each in scenario.instances if each.fingerprint not in unseen],
            unseen=[each for each in scenario.instances if each.fingerprint in unseen],
        )
        for scenario in scenarios
    ]
