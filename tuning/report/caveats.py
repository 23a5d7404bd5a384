"""What a reader must know before trusting a study's figures."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from swarmtune.tuning.comparison.outcome import Outcome, longest
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.ledger.records import Run, StudyRecord
from swarmtune.tuning.objectives.failures import hopeless
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.text.formatting import assignments, counted, listed


def caveats(outcomes: Sequence[Outcome]) -> list[str]:
    study, measure = outcomes[0].study, outcomes[0].measure
    notes = [measure.caveat] if measure.caveat else []
    judged = {each.fingerprint for each in study.judged}
    if not study.judged[0].unseen and study.instances[0].given != Given():
        which = "Every instance was tuned on" if study.rival else "No instance was kept unseen"
        notes.append(f"{which}, so the verdict says nothing about others.")
    if measure.is_timed:
        notes += (note for outcome in outcomes for note in on_timing(outcome))
    else:
        notes += _on_best_known(study, measure)
    if study.is_anytime:
        notes += _on_anytime(study)
    for label, own in _runs_by_solver(outcomes).items():
        runs = {run.key: run for run in own}.values()
        if reasons := Counter(run.failure for run in runs if run.failure):
            unless = " where their instance is not set aside" if hopeless(runs) else ""
            bad = "not solved" if measure.is_timed else "bad runs"
            causes = [f"{why} ({counted(times, 'run')})" for why, times in reasons.most_common(4)]
            notes.append(
                f"{reasons.total():,} of the {len(runs):,} runs of {label} failed, and "
                f"count as {bad}{unless}: {'; '.join(causes)}"
                + ("; and others, in runs.csv." if len(reasons) > 4 else ".")
            )
    if len({frozenset(hopeless(record.runs) & judged) for record in study.solvers}) > 1:
        notes.append(
            "The solvers have set different instances aside, so their means are not comparable, "
            "and the report's ranks leave those instances out. Prefer a solver that finishes them."
        )
    if study.solvers[1:] and not study.rival and any(record.units for record in study.solvers):
        notes.append(
            "Each verdict goes by its own solver's runs alone, so its figures may differ from the "
            "tables', where all solvers share one scale."
        )
    if study.solvers[0].units is None and any(each.unit for each in study.instances):
        notes.append(
            "An earlier release ran this study, and took the sizes of the costs from the test's "
            "own runs, which makes too little of ruinous ones. Run it again for a fair scale."
        )
    if study.trade_off == "cpu_seconds":
        notes.append(
            "The search measured CPU time, so it is not repeatable. The test and the exports count "
            "evaluations, and replay exactly."
        )
    if study.warm_start:
        notes.append(on_warm_start(study))
    if study.is_stopped:
        notes.append("The search was stopped early. The same study without `finish` goes on.")
    if study.earlier_attempts:
        count = study.earlier_attempts
        notes.append(
            f"{count} earlier attempt{'s' if count > 1 else ''} ran under this name. "
            "The p-values do not allow for trying again until one is good."
        )
    return notes


def on_sides(outcomes: Sequence[Outcome]) -> list[str]:
    """Say which parameters each side of a comparison runs."""
    if not (rival := outcomes[0].study.rival):
        return []
    sides = {rival.label: outcomes[0].record.default}
    sides |= {each.record.label: each.record.tuned for each in outcomes}
    return [
        f"{name} runs with {assignments(arm.parameters) or 'no parameters'}."
        for name, arm in sides.items()
    ]


def on_warm_start(study: StudyRecord) -> str:
    start = study.warm_start
    assert start
    unseen = sum(each.unseen for each in study.instances)
    return (
        f"It builds on {start.study} ({start.attempt}): {start.reused:,} of those runs still hold, "
        f"and {start.guiding:,} only guide the model. The test has fresh seeds, and "
        f"{counted(unseen, 'instance')} that neither search has met."
    )


def _runs_by_solver(outcomes: Sequence[Outcome]) -> dict[str, Iterable[Run]]:
    study = outcomes[0].study
    if not study.rival:
        return {each.label: each.runs for each in study.solvers}
    first = {study.rival.label: longest(outcomes).record.default.runs}
    return {**first, **{each.label: each.tuned.runs for each in study.solvers}}


def _on_anytime(study: StudyRecord) -> Iterator[str]:
    yield (
        "Errors and costs are anytime ones: each run counts with the mean of its best so far, "
        "after each twentieth of its effort."
    )
    runs = (run for each in study.solvers for run in each.runs)
    if all(run.cost == run.final_cost for run in runs):
        limit = "budget" if study.solvers[0].budget else "horizon"
        yield (
            "No run gained after its first twentieth, so only final costs counted. "
            f"Is the {limit} too large?"
        )


def _on_best_known(study: StudyRecord, measure: Measure) -> Iterator[str]:
    if unknown := [each.name for each in study.instances if not each.best_known]:
        which = "" if len(unknown) == len(study.instances) else f" for {listed(unknown)}"
        yield (
            f"No best-known value{which}: {measure.name} is measured from the best cost seen in "
            "this study, and no hit rate is claimed."
        )
    for each in study.instances:
        seen = measure.best_seen.get(each.fingerprint)
        if each.best_known and seen is not None and each.best_known.is_beaten(seen):
            yield (
                f"A new best for {each.name}: {each.shown(seen):.12g}, where "
                f"{each.shown(each.best_known.value):.12g} was the best known. "
                "That run is in runs.csv."
            )


def on_timing(outcome: Outcome) -> Iterator[str]:
    record, answers = outcome.record, outcome.question.answers
    if not record.budget and all(run.answer is None for run in record.runs):
        check = "nothing shows"
        if any(run.ending for run in record.runs):
            check = "only the way in which they end shows"
        yield (
            f"The runs of {record.label} give no answer, so {check} that a faster configuration "
            "solves as well. To have that checked, print or return one."
        )
    untested = len(outcome.study.instances) - len({run.instance for run in record.tuned.runs})
    if untested and any(run.answer is not None for run in record.tuned.runs):
        yield f"The test did not compare the answers on {counted(untested, 'instance')}."
    if answers.vary:
        yield (
            f"The answers of {record.label} vary even with {record.baseline}, so they were "
            "compared only seed by seed. If they differ by rounding, give an answer_tolerance; if "
            "they are a heuristic's costs, have it stop at a target, or tune for cost."
        )
    flagged = [trial for trial in record.trials if trial.outcome == "flagged"]
    wrong = ((trial, run) for trial in flagged for run in trial.runs if answers.is_wrong(run))
    if first := next(wrong, None):
        name = outcome.measure.instances[first[1].instance].name
        yield (
            f"{counted(len(flagged), 'candidate')} of {record.label} gave another answer than "
            f"{record.baseline}, and could not win. On the instance {name}, trial "
            f"{first[0].number} gave {answers.contrast(first[1])}. MLflow and runs.csv have them "
            "as flagged."
        )
