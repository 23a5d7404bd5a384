"""What a study's cheap runs were worth, in words and as data."""

from collections.abc import Iterator, Sequence
from typing import Any

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.ledger.records import Rung
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import mean_of_known
from swarmtune.tuning.text.formatting import assignments, counted, joined, rough

_TELLING = 0.4  # Where noise alone would leave a lower correlation, any that is seen says little.
_DEARER = 1.5  # Times a full run, which is beyond noise.
_GOOD = 0.7  # Of that attainable correlation.


def on_fidelity(outcome: SearchOutcome) -> Iterator[str]:
    """Yield a sentence for each rung, and one for the runs at the full value."""
    search = outcome.search
    full_runs = [run for trial in search.trials for run in trial.runs]
    for rung in search.rungs:
        runs = [run for trial in rung.trials for run in trial.runs]
        failures = sum(run.has_failed for run in runs)
        failed = f" ({failures:,} failed)" if failures else ""
        opening = f"The search of {search.label} made {counted(len(runs), 'cheap run')}"
        opening += f" {_terms(outcome, rung)}{failed}{_price(runs, full_runs)}."
        yield f"{opening} {_finding(rung)}"
    if search.rungs:
        ladders = outcome.study.settings["fidelity"]
        full = assignments({name: ladders[name][-1] for name in search.rungs[0].values})
        yield (
            f"Its other {counted(len(full_runs), 'run')}, the test and the export "
            f"{f'have {full}' if full else 'are on the instances of production'}."
        )


def rungs_as_data(outcome: SearchOutcome) -> list[dict[str, Any]]:
    return [
        {
            "values": rung.values,
            "runs": sum(len(trial.runs) for trial in rung.trials),
            **(rung.agreement.model_dump() if rung.agreement else {}),
            "misleads": rung.misleads,
        }
        for rung in outcome.search.rungs
    ]


def _terms(outcome: SearchOutcome, rung: Rung) -> str:
    parts = [f"with {assignments(rung.values)}"] if rung.values else []
    if (cheap := outcome.study.cheap_instances) and rung is outcome.search.rungs[0]:
        parts.append(f"on {counted(len(cheap), 'instance')} of their own")
    return " ".join(parts)


def _price(cheap: Sequence[Run], full: Sequence[Run]) -> str:
    times = ((run.cpu_seconds for run in own if run.has_finished) for own in (cheap, full))
    cheap_time, full_time = map(mean_of_known, times)
    if not (cheap_time and full_time):
        return ""
    text = f", each in {rough(100 * cheap_time / full_time)} % of a full run's CPU time"
    if cheap_time > _DEARER * full_time:
        text += ". That is no saving, so see that fidelity names the cheap value first"
    return text


def _finding(rung: Rung) -> str:
    found = rung.agreement
    if not found and rung.misleads:
        return "No candidate finished one, so the search moved up."
    if not found:
        return "The budget was too small to check them against full runs."
    if rung.changes_nothing and rung.values:
        return (
            "They gave the very costs of the full runs, so check that the solver reads "
            f"{joined(list(rung.values))}."
        )
    figures = (
        f"over {found.configurations} configurations, their rank correlation with the full runs "
        f"was {found.correlation:.2f}, where noise alone would leave {found.attainable:.2f}"
    )
    if rung.misleads:
        return f"They misled, so the search moved up: {figures}."
    if found.attainable < _TELLING:
        return f"Noise hides how far they can be trusted: {figures}."
    if found.correlation < _GOOD * found.attainable:
        return f"They may agree only in part: {figures}."
    return f"They were a good guide: {figures}."
