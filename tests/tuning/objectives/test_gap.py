"""What a study for the gap says of its figures."""

from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.gap import OptimalityGap


def test_models_that_never_have_both_bounds_are_named_with_the_remedy():
    gaps = {"open": [100, 200, 100], "closing": [200, 35.5]}
    facts = {"problem": "own", "size": 1, "logarithmic": False, "sign": 1, "unseen": False}
    instances = [
        InstanceRecord(name=name, fingerprint=name, known_as=None, best_known=None, **facts)
        for name in gaps
    ]
    runs = [
        Run(key="", instance=name, seed=0, cost=gap, evaluations=1)
        for name, own in gaps.items()
        for gap in own
    ]
    objective = OptimalityGap()
    presentation = objective.presentation(objective.measure(instances))
    (note,) = presentation.caveats(runs, has_budget=False)
    assert " on open, " in note
    assert "--set time_limit=" in note
    assert presentation.caveats(runs[3:], has_budget=False) == []
