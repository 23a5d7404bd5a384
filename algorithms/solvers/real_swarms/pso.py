"""PSO with coefficients on a schedule: equations 3 to 5 of Li and Cheng (2017)."""

from enum import IntEnum

from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.run import Run, progress
from swarmtune.algorithms.core.structure import operation
from swarmtune.algorithms.solvers.parts.real_swarm import Swarm


class Schedule(IntEnum):
    CONSTANT = 0
    LINEAR = 1
    NONLINEAR = 2
    GEOMETRIC = 3


_LINEAR: Values = {"inertia_schedule": "linear", "inertia": 0.9, "cognitive": 2.0, "social": 2.0}
_VARYING = ("time_varying", (True,))
_REDRAWING: Values = {"boundary": "redraw", "redraw_velocity": True}
_TVAC: Values = {"time_varying": True, "cognitive": 2.5, "social": 0.5}


class Pso(Swarm):
    name = "pso"
    summary = "PSO with constant or scheduled coefficients; the defaults are SPSO's."
    settings = {
        "spso": {},
        "lpso": _LINEAR,
        "lpso-tvac": _LINEAR | _TVAC,
        "nwapso": _LINEAR
        | {"inertia_schedule": "nonlinear", "inertia": 0.2, "final_inertia": -0.3},
        "eker": _LINEAR | {"swarm_size": 100, "boundary": "redraw"},
        "iwpso": _LINEAR | _REDRAWING | {"inertia_schedule": "geometric", "velocity_limit": 2.0},
    }

    inertia_schedule: Schedule = parameter(Schedule.CONSTANT, "How w changes over the budget.")
    inertia: float = parameter(0.729, "Inertia w at the start.", valid=(-2, 2), search=(0, 1))
    final_inertia: float = parameter(
        0.4,
        "w at the end.",
        valid=(-2, 2),
        search=(-0.3, 0.9),
        when=("inertia_schedule", ("linear", "nonlinear", "geometric")),
    )
    inertia_exponent: float = parameter(
        1.2,
        "w follows the share of the budget spent, to this power.",
        valid=(0.01, 100),
        search=(0.2, 5),
        log=True,
        when=("inertia_schedule", ("nonlinear",)),
    )
    inertia_decay: float = parameter(
        0.975,
        "w is multiplied by this each iteration, down to its final value.",
        valid=(0, 1),
        search=(0.9, 1),
        when=("inertia_schedule", ("geometric",)),
    )
    cognitive: float = parameter(
        1.49, "Pull c1 toward the personal best.", valid=(-10, 10), search=(0, 3)
    )
    social: float = parameter(
        1.49, "Pull c2 toward the global best.", valid=(-10, 10), search=(0, 3)
    )
    time_varying: bool = parameter(False, "c1 and c2 change linearly over the budget.")
    final_cognitive: float = parameter(
        0.5, "c1 at the end.", valid=(-10, 10), search=(0, 3), when=_VARYING
    )
    final_social: float = parameter(
        2.5, "c2 at the end.", valid=(-10, 10), search=(0, 3), when=_VARYING
    )

    @operation
    def prepare(self, run: Run) -> None:
        spent = progress(run)
        change = 0.0 if self.inertia_schedule == Schedule.CONSTANT else spent
        if self.inertia_schedule == Schedule.NONLINEAR:
            change = spent**self.inertia_exponent
        self.momentum = self.inertia + (self.final_inertia - self.inertia) * change
        if self.inertia_schedule == Schedule.GEOMETRIC:
            decayed = self.inertia * self.inertia_decay ** float(run.iterations)
            self.momentum = max(decayed, self.final_inertia)
        change = spent if self.time_varying else 0.0
        self.personal_pull = self.cognitive + (self.final_cognitive - self.cognitive) * change
        self.social_pull = self.social + (self.final_social - self.social) * change
