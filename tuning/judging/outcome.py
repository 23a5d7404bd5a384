"""What one solver's part of a study came to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.tuning.instances.opaque import Given
from swarmtune.tuning.judging.measure import Measure, Summary
from swarmtune.tuning.judging.scales import measure_of
from swarmtune.tuning.judging.verdict import LEVEL, Verdict, judge
from swarmtune.tuning.store.files import safe_name
from swarmtune.tuning.store.records import DEFAULTS, Arm, SolverRecord, StudyRecord
from swarmtune.tuning.targets.kinds import recorded_target
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.formatting import counted, number, p_value


@dataclass(frozen=True)
class Outcome:
    study: StudyRecord
    record: SolverRecord
    measure: Measure

    @cached_property
    def target(self) -> Target:
        return recorded_target(self.record)

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.study, self.record, self.measure, self.target.is_deterministic)

    @cached_property
    def default(self) -> Summary:
        return self.measure.summary(self.record.default.runs, self.study.judged)

    @cached_property
    def tuned(self) -> Summary:
        return self.measure.summary(self.record.tuned.runs, self.study.judged)

    @property
    def recommended(self) -> Arm:
        """The defaults stand until they are beaten."""
        return self.record.tuned if self.verdict.word == "better" else self.record.default

    @property
    def exported(self) -> Summary:
        return self.tuned if self.verdict.word == "better" else self.default

    @property
    def export_name(self) -> str:
        return f"{safe_name(self.record.label)}.json"

    def kind(self, parameter: str) -> str:
        return "extension" if parameter in self.record.extensions else "published"

    @property
    def changes(self) -> dict[str, tuple[Value | None, Value | None]]:
        return differences(self.record.default.parameters, self.record.tuned.parameters)

    @property
    def sentence(self) -> str:
        verdict, label, scope = self.verdict, self.record.label, self.study.scope
        baseline = self.record.baseline
        kept = "the defaults" if baseline == DEFAULTS else "that baseline"
        if not self.changes:
            return f"For {label} the search found nothing to set against {baseline}. Keep {kept}."
        claim = {
            "better": f"Tuned {label} is better than {baseline}",
            "worse": f"Tuned {label} is worse than {baseline}",
            "no clear difference": f"Tuned {label} shows no clear difference from {baseline}",
        }[verdict.word]
        if verdict.measure != "evaluations":
            tuned, default = number(self.tuned.score), number(self.default.score)
            figures = f"{self.measure.name} {tuned} against {default}"
        else:
            figures = (
                f"the same costs, in {number(self.tuned.evaluations)} evaluations "
                f"against {number(self.default.evaluations)}"
            )
        if not verdict.is_bounded:
            return (
                f"The test of {label} has too few runs for a verdict on the {scope}: {figures}. "
                f"Raise --test-runs; until then the export has {kept}."
            )
        low, high = map(number, verdict.interval)
        evidence = f"95 % interval of the difference {low} to {high}, {p_value(verdict.p_value)}"
        if self.target.is_deterministic:
            evidence = "exactly, for a solver that is declared deterministic"
        arms = self.record.tuned, self.record.default
        failed, failed_before = (sum(bool(run.failure) for run in arm.runs) for arm in arms)
        if failed or failed_before:
            evidence += f"; failed test runs: {failed} against {failed_before}"
        advice = "" if verdict.word == "better" else f" Keep {kept}."
        if failed and verdict.word != "worse" and verdict.p_value <= LEVEL:
            claim = f"Tuned {label} failed in the test, so it cannot win, though it leads"
        return f"{claim} on the {scope}: {figures} ({evidence}).{advice}"


def differences(old: Values, new: Values) -> dict[str, tuple[Value | None, Value | None]]:
    """The old and the new value of what has changed; None where it is inactive."""
    pairs = {name: (old.get(name), new.get(name)) for name in old | new}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def outcomes_of(study: StudyRecord) -> list[Outcome]:
    measure = measure_of(study)
    return [Outcome(study, record, measure) for record in study.solvers]


def full_budget(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """One for each solver: without the lower steps of a trade-off."""
    return [outcome for outcome in outcomes if outcome.record.label == outcome.record.solver]


def contenders(outcomes: Sequence[Outcome]) -> dict[str, Arm]:
    return {
        f"{outcome.record.label} {role}": arm
        for outcome in outcomes
        for role, arm in (("default", outcome.record.default), ("tuned", outcome.record.tuned))
    }


def caveats(study: StudyRecord, measure: Measure) -> list[str]:
    """What a reader must know before trusting the figures."""
    notes = [measure.caveat] if measure.caveat else []
    if not study.judged[0].unseen and study.instances[0].given != Given():
        notes.append("No instance was kept unseen, so the verdict says nothing about others.")
    if unknown := [each.name for each in study.instances if not each.best_known]:
        names = ", ".join(unknown[:5]) + (" and others" if len(unknown) > 5 else "")
        which = "" if len(unknown) == len(study.instances) else f" for {names}"
        notes.append(
            f"No best-known value{which}: {measure.name} is measured from the best cost seen in "
            "this study, and no hit rate is claimed."
        )
    for each in study.instances:
        seen = measure.best_seen.get(each.fingerprint)
        if each.best_known and seen is not None and each.best_known.is_beaten(seen):
            notes.append(
                f"A new best for {each.name}: {each.shown(seen):.12g}, where "
                f"{each.shown(each.best_known.value):.12g} was the best known. "
                "That run is in runs.csv."
            )
    for record in study.solvers:
        runs = (run for trial in record.trials for run in trial.runs)
        if reasons := Counter(run.failure for run in runs if run.failure).most_common():
            listed = "; ".join(f"{why} ({counted(times, 'run')})" for why, times in reasons[:4])
            count = sum(trial.outcome == "failed" for trial in record.trials)
            notes.append(
                f"{count} of the {len(record.trials)} trials of {record.label} failed: {listed}"
                + ("; and others, in runs.csv." if reasons[4:] else ".")
            )
    if study.trade_off == "cpu_seconds":
        notes.append(
            "The search measured CPU time, so it is not repeatable. The test and the exports count "
            "evaluations, and replay exactly."
        )
    if study.earlier_attempts:
        count = study.earlier_attempts
        notes.append(
            f"{count} earlier attempt{'s' if count > 1 else ''} ran under this name with other "
            "settings. The p-values do not allow for trying again until one is good."
        )
    return notes
