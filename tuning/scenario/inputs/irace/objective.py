"""What an irace set-up minimises, and within which budget."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from swarmtune.algorithms import limits
from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.scenario.inputs.irace.flags import Flag
from swarmtune.tuning.scenario.inputs.irace.keys import LOWEST_SEED
from swarmtune.tuning.scenario.inputs.irace.options import IraceOptions
from swarmtune.tuning.scenario.scenario import Fallback, Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.target import Target

_AGGREGATES = {
    **dict.fromkeys(["f-test", "friedman"], "rank"),
    **dict.fromkeys(["t-test", "t-test-holm", "t-test-bonferroni"], "mean"),
    **dict.fromkeys(["t.none", "t.holm", "t.bonferroni"], "mean"),
}
_ALIKE = 0.05  # Relative. A runner may round one of the two.
_NOT_TIME = "the trial run's cost was not its time, or no run was solved within boundMax"


def settings_of(
    options: IraceOptions, overrides: Mapping[str, Any], flags: Mapping[str, Flag]
) -> Settings:
    overrides = dict(overrides)
    time = _solver_time(options, overrides)
    runs = options.number("maxExperiments", 0, limits.RUNS)
    runs = runs or (0 if time else options.number("minExperiments", 0, limits.RUNS))
    if "maxExperiments" in flags and runs > 1:
        overrides.setdefault("max_runs", runs)
    has_budget = overrides.keys() & {"max_runs", "max_time", "max_cpu_time"}
    if not has_budget and (runs == 1 or not (runs or time)):
        raise options.error("maxExperiments", "set maxExperiments, to 2 or more, or maxTime")
    seed = overrides.get("seed", options.number("seed", 0, 2**53, least=LOWEST_SEED))
    overrides["seed"] = seed if seed >= 0 else seed % 2**32  # Past R's integers, so it is unique.
    if not (aggregate := _AGGREGATES.get(options.text("testType").lower() or "t-test")):
        raise options.error(
            "testType", "testType must be F-test, t-test, t-test-holm or t-test-bonferroni"
        )
    keys = {"max_runs": runs or None, "max_cpu_time": time or None, "aggregate": aggregate}
    asked = overrides.pop("capping", None)
    caps = _caps(options, asked, bool(time or overrides.get("max_cpu_time")))
    if overrides.setdefault("tune_for", "time" if caps else "cost") == "time":
        is_off = asked is False or (not caps and options.has("capping"))
        keys["capping"] = bool(options.number("boundMax", 0, 1e9, whole=False)) and not is_off
        if caps or options.has("boundPar"):
            keys["penalty"] = options.number("boundPar", 1, 1e6, whole=False, least=1)
    return options.settings(keys, overrides)


def _solver_time(options: IraceOptions, overrides: dict[str, Any]) -> float:
    """The scenario's maxTime. A time of 0 among the overrides lifts it, and is taken out."""
    lifted = False
    for key in ("max_time", "max_cpu_time"):
        text = str(overrides.get(key, ""))
        is_bare = text.replace(".", "", 1).isdecimal()
        if is_bare and not float(text):
            lifted = True
            del overrides[key]
        elif is_bare and key == "max_time":
            log.warning("--max-time goes by the clock; for irace's maxTime, give --max-cpu-time")
    return 0 if lifted else options.number("maxTime", 0, 1e12, whole=False)


def _caps(options: IraceOptions, asked: bool | None, has_time: bool) -> bool:
    """Whether irace would."""
    bound = options.number("boundMax", 0, 1e9, whole=False)
    usual = bool(bound and has_time and options.number("elitist", 1, 1))
    if asked and not bound:
        raise InputError("--capping needs boundMax, the longest that a run may take")
    caps = bool(options.number("capping", usual, 1)) if asked is None else asked
    if caps and not bound:
        raise options.error("capping", "capping needs boundMax, the longest that a run may take")
    return caps


def fallback_of(scenario: Scenario, answering: Target | None, slack: float) -> Fallback:
    """For a timed scenario whose runner turns out to print a cost that is not its time.

    irace minimises that cost. A user who has asked for time gets the `answering` target.
    """

    def misfits(run: Run) -> bool:
        cost, time = run.cost or 0, run.reported or 0
        return cost != time and (not cost or abs(cost - time) > max(slack, _ALIKE * time))

    if answering:
        explanation = f"{_NOT_TIME}. So the cost is the answer, which a winner must keep."
        return Fallback(replace(scenario, target=answering), explanation, misfits)
    return Fallback(
        replace(scenario, settings=scenario.settings.model_copy(update={"tune_for": "cost"})),
        f"{_NOT_TIME}. So the study minimises the cost, as irace does, and caps no run. "
        "To minimise the time instead, give --tune-for time.",
        misfits,
    )
