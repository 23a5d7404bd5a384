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
    """Translate irace's budget, seed, test and capping into our settings.

    Args:
        options: The scenario's options, with irace's flags applied.
        overrides: The settings from our own flags.
        flags: irace's flags.
    """
    overrides = dict(overrides)
    time = _solver_time(options, overrides)
    runs = options.number("maxExperiments", 0, limits.RUNS)
    if not (runs or time):
        runs = options.number("minExperiments", 0, limits.RUNS)
    if "maxExperiments" in flags and runs > 1:
        overrides.setdefault("max_runs", runs)
    has_budget = overrides.keys() & {"max_runs", "max_time", "max_cpu_time"}
    if not has_budget and (runs == 1 or not (runs or time)):
        raise options.error("maxExperiments", "set maxExperiments, to 2 or more, or maxTime")
    overrides.setdefault("seed", options.number("seed", 0, 2**53, least=LOWEST_SEED))
    if overrides["seed"] < 0:
        overrides["seed"] %= 2**32  # That lies past R's integers, so it is unique.
    aggregate = _AGGREGATES.get(options.text("testType").lower() or "t-test")
    if not aggregate:
        raise options.error(
            "testType", "testType must be F-test, t-test, t-test-holm or t-test-bonferroni"
        )
    keys = {"max_runs": runs or None, "max_cpu_time": time or None, "aggregate": aggregate}
    asked = overrides.pop("capping", None)
    caps = _irace_would_cap(options, asked, bool(time or overrides.get("max_cpu_time")))
    overrides.setdefault("tune_for", "time" if caps else "cost")
    if overrides["tune_for"] == "time":
        is_off = asked is False or (not caps and options.has("capping"))
        keys["capping"] = bool(bound_max(options)) and not is_off
        if caps or options.has("boundPar"):
            keys["penalty"] = options.number("boundPar", 1, 1e6, whole=False, least=1)
    return options.settings(keys, overrides)


def bound_max(options: IraceOptions) -> float:
    """Return boundMax, the longest that a run may take, or 0 if there is none."""
    return options.number("boundMax", 0, 1e9, whole=False)


def _solver_time(options: IraceOptions, overrides: dict[str, Any]) -> float:
    """Return the scenario's maxTime. A time of 0 among the overrides lifts it, and is removed."""
    lifted = False
    for key in ("max_time", "max_cpu_time"):
        text = str(overrides.get(key, ""))
        is_bare = text.replace(".", "", 1).isdecimal()
        if is_bare and not float(text):
            lifted = True
            del overrides[key]
        elif is_bare and key == "max_time":
            log.warning("--max-time goes by the clock; for irace's maxTime, give --max-cpu-time")
    if lifted:
        return 0
    return options.number("maxTime", 0, 1e12, whole=False)


def _irace_would_cap(options: IraceOptions, asked: bool | None, has_time: bool) -> bool:
    """Say whether irace would cap runs. `asked` is the value of --capping, if it was given."""
    bound = bound_max(options)
    by_default = bool(bound and has_time and options.number("elitist", 1, 1))
    if asked and not bound:
        raise InputError("--capping needs boundMax, the longest that a run may take")
    if asked is not None:
        return asked
    caps = bool(options.number("capping", by_default, 1))
    if caps and not bound:
        raise options.error("capping", "capping needs boundMax, the longest that a run may take")
    return caps


def fallback_of(scenario: Scenario, answering: Target | None, slack: float) -> Fallback:
    """Return what to do if a timed scenario's runner prints a cost that is not its time.

    irace minimises that cost, and so does the fallback. But a user who has asked for time gets the
    `answering` target, which takes the cost for the run's answer. `slack` is the difference in
    seconds that still counts as none.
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
