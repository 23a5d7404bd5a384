"""What a solver is: parameters, state, and two compiled operations."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import replace
from enum import IntEnum
from typing import Any, ClassVar

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.objective import Objective
from swarmtune.algorithms.core.parameters import Parameter, Values, parameter
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.structure import Structure, operation
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.limits import SWARM_CELLS


class Component(Structure):
    """A structure with parameters. Those of a field that is a component count as its own."""

    parameters: ClassVar[dict[str, Parameter]] = {}
    # Other defaults for parameters declared elsewhere, which makes them part of the algorithm.
    defaults: ClassVar[Values] = {}
    unused: ClassVar[tuple[str, ...]] = ()  # Parameters of its parts that it has no use for.
    _parts: ClassVar[dict[str, type["Component"]]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        parameters, cls._parts = dict(cls.parameters), dict(cls._parts)
        for part in cls._parts.values():
            parameters = part.parameters | parameters if "unused" in vars(cls) else parameters
        for name, annotation in inspect.get_annotations(cls).items():
            if isinstance(vars(cls).get(name), Parameter):
                parameters[name] = vars(cls)[name].named(name)
                delattr(cls, name)
            elif inspect.isclass(annotation) and issubclass(annotation, Component):
                cls._parts[name] = annotation
                parameters |= annotation.parameters
        for name, default in cls.defaults.items():
            parameters[name] = replace(parameters[name], default=default, extension=False)
        for name in cls.unused:
            parameters.pop(name, None)
        cls.parameters = dict(sorted(parameters.items(), key=lambda item: item[1].extension))

    def __init__(self, values: Values, instance: Instance) -> None:
        super().__init__()
        for name, declared in self.parameters.items():
            if name in self._fields:
                setattr(self, name, declared.encode(values.get(name, declared.default)))
        for name, part in self._parts.items():
            setattr(self, name, part(values, instance))
        self.allocate(instance)

    def allocate(self, instance: Instance) -> None:
        """Create the arrays that the operations work in."""


class Decoder(IntEnum):
    PUBLISHED = 0
    COMPLETE = 1


class Solver(Component):
    name: ClassVar[str]
    summary: ClassVar[str]
    encoding: ClassVar[Encoding | None] = Encoding.BINARY  # None for any, through rows.
    settings: ClassVar[dict[str, Values]] = {}  # Published variants, as in `pso:lpso`.
    # The names of two ends of a range, which it takes in either order.
    either_way: ClassVar[tuple[tuple[str, str], ...]] = ()
    default_budget: ClassVar[Budget]
    # A study never counts iterations, or a larger swarm would win by working longer.
    study_budget: ClassVar[Budget] = Budget("1000n")

    decoder: Decoder = parameter(
        Decoder.PUBLISHED,
        "How an order becomes routes. The papers' insertion may miss every optimum; the complete "
        "decoder can reach one.",
        only=Encoding.PERMUTATION,
        opt_in=True,
    )

    parts: int  # Of each iteration, which threads may share.

    @classmethod
    def configure(cls, given: Mapping[str, Any] | None = None) -> Values:
        """The given parameters, checked, and the defaults of the rest that need no naming."""
        checked = {name: cls.declared(name).check(value) for name, value in (given or {}).items()}
        return cls.usual(checked) | checked

    @classmethod
    def usual(cls, named: Collection[str]) -> Values:
        """The defaults, in a configuration that names these parameters."""
        declared = cls.parameters.items()
        return {name: each.default for name, each in declared if name in named or not each.opt_in}

    @classmethod
    def check_fits(cls, values: Values, instance: Instance) -> None:
        """Refuse, before anything is compiled or allocated, what cannot be run."""
        if cls.encoding not in (instance.encoding, Encoding.REAL, None):
            raise InputError(
                f"{cls.name} solves {cls.encoding} problems, and the problem {instance.problem} is "
                f"{instance.encoding}; try {', '.join(instance.usual_solvers)}"
            )

    @classmethod
    def build(cls, values: Values, instance: Instance) -> "Solver":
        """The state of one run."""
        return cls(values, instance)

    def objective_for(self, instance: Instance) -> Objective:
        is_complete = self.decoder == Decoder.COMPLETE
        return instance.complete_objective() if is_complete else instance.objective()

    @classmethod
    def tidy(cls, values: Values) -> Values:
        """The same configuration, with unused parameters at their defaults, and ranges in order."""
        tidy = {
            name: values[name] if each.is_used(values) else each.default
            for name, each in cls.parameters.items()
            if name in values
        }
        for low, high in cls.either_way:
            tidy[low], tidy[high] = sorted((tidy[low], tidy[high]), key=float)
        return tidy

    @classmethod
    def declared(cls, name: str) -> Parameter:
        if name not in cls.parameters:
            raise InputError(unknown(f"{cls.name} parameter", name, cls.parameters))
        return cls.parameters[name]

    @operation
    def start(self, run: Run) -> None:
        raise NotImplementedError

    @operation
    def iterate(self, run: Run) -> None:
        """One iteration, which spends at least one evaluation; with parts, its beginning."""
        raise NotImplementedError

    @operation
    def work(self, part: int) -> None:
        """A part of the iteration. It touches nothing that another part does."""

    @operation
    def gather(self, run: Run) -> None:
        """End the iteration, after its parts."""


def check_population(name: str, members: int, instance: Instance) -> None:
    if members * instance.size > SWARM_CELLS:
        raise InputError(
            f"{name} gives {members:,} solutions of size {instance.size:,}; "
            f"the limit for their product is {SWARM_CELLS:,}"
        )
