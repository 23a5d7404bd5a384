"""The results of a study or a comparison as one JSON object."""

from typing import Any

from swarmtune.tuning.comparison.choice import choice_among
from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, distinct_sides, full_budget
from swarmtune.tuning.ledger.records import Side
from swarmtune.tuning.lifecycle.results import Results
from swarmtune.tuning.objectives.measure import Summary
from swarmtune.tuning.objectives.presentation import fields_of
from swarmtune.tuning.report.constraints import tested_constraints
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.report.fidelity import rungs_as_data
from swarmtune.tuning.report.front import Point


def study_as_json(results: Results) -> dict[str, Any]:
    solvers = [_solver(outcome, results) for outcome in full_budget(results.searches)]
    return _common(results) | {"solvers": solvers}


def comparison_as_json(results: Results) -> dict[str, Any]:
    side, first = distinct_sides(results.outcomes)[0]
    contenders = []
    for outcome in results.outcomes:
        verdict = outcome.verdict
        entry = {
            "name": outcome.label,
            "measure": verdict.measure,
            "difference": verdict.difference,
            "interval": verdict.interval if verdict.is_bounded else None,
        }
        figures = _side(outcome, outcome.record.challenger, outcome.summaries[1])
        contenders.append(entry | _verdict(outcome) | figures)
    baseline = {"name": side.label} | _side(first, side, first.summaries[0])
    return _common(results) | {"baseline": baseline, "contenders": contenders}


def _common(results: Results) -> dict[str, Any]:
    found = {"study": results.study.name, "report": str(results.report)}
    if choice := choice_among(results.outcomes):
        found["best"] = choice.best.side.label
    return found


def _verdict(outcome: Outcome) -> dict[str, Any]:
    verdict = outcome.verdict
    found: dict[str, Any] = {"verdict": verdict.word, "p_value": verdict.p_value}
    if outcome.measure.has_speed_up:
        found["speed_up"] = verdict.speed_up.ratio if verdict.speed_up else None
        found["speed_up_interval"] = verdict.speed_up.bounds if verdict.speed_up else None
    return found


def _recommendation(outcome: SearchOutcome) -> dict[str, Any]:
    word, stakes = outcome.recommendation.word, outcome.recommendation.stakes
    found = {"recommendation": word, "parameters": outcome.recommended.parameters}
    return found | {"stakes": stakes._asdict()} if stakes else found


def _side(outcome: Outcome, side: Side, summary: Summary) -> dict[str, Any]:
    presentation = outcome.presentation
    figures = fields_of(summary, presentation.json_fields) | presentation.scores(summary)
    found: dict[str, Any] = {"parameters": side.parameters, **figures}
    if checks := outcome.checks_of(side):
        found["constraints"] = [each.model_dump() for each in tested_constraints(checks)]
    return found


def _solver(outcome: SearchOutcome, results: Results) -> dict[str, Any]:
    name = outcome.target.name
    steps = [each.search for each in results.searches if each.target.name == name]
    found = {
        "solver": name,
        "trials": sum(len(step.trials) for step in steps),
        **_verdict(outcome),
        **_recommendation(outcome),
        "export": str(results.export(outcome)),
    }
    for side, summary in zip(outcome.sides, outcome.summaries, strict=True):
        found[side.role] = _side(outcome, side, summary)
    if outcome.record.retests:
        found["retest"] = outcome.record.retests
    if outcome.objective.checks_answers:
        trials = outcome.search.trials
        found["flagged"] = [each.number for each in trials if each.outcome == "flagged"]
    if options := results.options(outcome):
        found["options"] = str(options)
    if outcome.set_aside:
        found["set_aside"] = [each.name for each in outcome.set_aside]
    if results.study.trade_off:
        found["front"] = [_point(each, results) for each in results.points[name] if each.on_front]
    if outcome.search.rungs:
        found["fidelity"] = rungs_as_data(outcome)
    if outcome.losing_part:
        found["loses_on"] = [each.name for each in outcome.losing_part.instances]
    if outcome.label in results.portfolios and (portfolio := export_of(outcome).portfolio):
        left_out: Any = {"selector": True, "members": {"__all__": {"runs"}}}
        found["portfolio"] = portfolio.model_dump(exclude=left_out, exclude_none=True)
    return found


def _point(point: Point, results: Results) -> dict[str, Any]:
    outcome = point.outcome
    return {
        "export": str(results.export(outcome)),
        "verdict": outcome.verdict.word,
        "recommendation": outcome.recommendation.word,
        **_side(outcome, outcome.recommended, outcome.exported),
        "evaluations": outcome.exported.evaluations,
        **point.figures,
    }
