"""A space as a study file or `tune` writes it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Annotated, Any

from pydantic import Field

from swarmtune.algorithms.core.parameters import Parameter, Value, Values
from swarmtune.algorithms.core.problem import Encoding
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.algorithms.printable import checked_name
from swarmtune.tuning.space.dimension import (
    MOST_DIGITS,
    Dimension,
    Kind,
    Stepped,
    bound_of,
    may_be_reals,
)
from swarmtune.tuning.space.expression import Expression
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.documents import Document, Schema, validated

FORBIDDEN = "forbidden"
# Beside two numbers, these words say what kind of range that is, as they do in other tuners.
_RANGES: dict[str, dict[str, Any]] = {
    **{word: {"log": True} for word in ("log", "log-uniform", "log_uniform", "loguniform")},
    **{word: {} for word in ("uniform", "linear")},
    **{word: {"type": "integer"} for word in ("int", "integer")},
    **{word: {"type": "real"} for word in ("float", "real")},
}


class Declaration(Schema):
    """A parameter as the user declares it, or overrides a built-in solver's."""

    type: Kind | None = None
    low: int | float | str | None = None
    high: int | float | str | None = None
    log: bool | None = None
    step: Annotated[int | float, Field(gt=0)] | None = None
    values: list[Value] | None = None
    when: str | None = None
    digits: int | None = Field(default=None, ge=1, le=MOST_DIGITS)
    default: Value | None = None
    switch: str | None = None

    @classmethod
    def of(cls, name: str, written: Any, is_choice: bool = False) -> "Declaration":
        """Check what a user has written for a parameter.

        Args:
            name: The parameter's name.
            written: A table of keys, or a short form: one value, two bounds, or a list of choices.
            is_choice: The parameter is known to take choices, so two numbers are no range.
        """
        if not isinstance(written, dict):
            written = _long_form(name, written, is_choice)
        declared = validated(cls, written, name)
        ranged = {"low", "high", "log", "step", "digits"} & declared.model_fields_set
        if declared.values is not None and (ranged or declared.type in ("real", "integer")):
            raise InputError(f"{name} has either values or a range, and not both")
        return declared

    def completed(self, dimension: Dimension) -> Dimension:
        """Return a numeric dimension with this declaration's step, and its keys as written."""
        dimension = replace(dimension, written=self.model_dump(exclude_none=True))
        if self.step is None:
            return dimension
        kept = {each.name: getattr(dimension, each.name) for each in fields(dimension)}
        return Stepped(**kept, step=self.step)

    def condition(self, names: Sequence[str]) -> Expression | None:
        """Parse its `when`, which may use the parameters with these names."""
        if self.when is None:
            return None
        return Expression(self.when, names)


def _long_form(name: str, written: Any, is_choice: bool) -> dict[str, Any]:
    """Turn a single value or a list into a table of keys."""
    items = written if isinstance(written, list) else [written]
    numbers = [item for item in items if type(item) in (int, float)]
    words = [str(item).lower() for item in items if type(item) not in (int, float)]
    if is_choice:
        return {"values": items}
    if len(numbers) == 2 and all(word in _RANGES for word in words):
        table = {"low": numbers[0], "high": numbers[1]}
        for word in words:
            table |= _RANGES[word]
        return table
    if len(items) == 2 and numbers:
        raise InputError(
            f'{name} is ambiguous: give it the keys "low" and "high" if it is a range, or else '
            'list its choices under "values"'
        )
    return {"values": items}


def own_space(
    solver: str, table: Mapping[str, Any], document: Document
) -> tuple[Space, dict[str, Declaration]]:
    """Return the space of a user's own solver, and each parameter's declaration.

    Args:
        solver: The solver's name.
        table: What stands under [parameters.SOLVER].
        document: The study file, to give errors their lines.
    """
    names = [name for name in table if name != FORBIDDEN]
    declarations, dimensions = {}, []
    for name in names:
        with document.at("parameters", solver, name):
            declarations[name] = Declaration.of(name, table[name])
            dimensions.append(_own_dimension(name, declarations[name], names))
    return _with_rules(Space(dimensions), solver, table, names, document), declarations


def built_in_space(
    solver: type[Solver],
    extended: bool,
    overrides: Mapping[str, Any],
    encoding: Encoding,
    document: Document,
) -> Space:
    """Return a built-in solver's usual ranges, with the user's overrides.

    Args:
        solver: The solver.
        extended: If false, the parameters that its paper lacks are not searched.
        overrides: What stands under [parameters.SOLVER].
        encoding: That of the study's instances. Some parameters apply to only one.
        document: The study file, to give errors their lines.
    """
    for name in overrides.keys() - {FORBIDDEN}:
        with document.at("parameters", solver.name, name):
            solver.declared(name)
    base = solver.usual(overrides)
    names = list(base)
    dimensions = []
    for name in names:
        parameter = solver.declared(name)
        with document.at("parameters", solver.name, name):
            dimension = _overridden(parameter, overrides.get(name, {}), names)
        if parameter.extension and not extended:
            if name in overrides:
                log.warning(f"{name} is an extension, so it stays off in the published space")
        elif not (dimension.distribution or dimension.when):
            base[name] = dimension.values[0]
        elif name in overrides or (parameter.searched and parameter.only in (None, encoding)):
            dimensions.append(dimension)
    return _with_rules(Space(dimensions, base=base), solver.name, overrides, names, document)


def defaults_of(space: Space, declarations: Mapping[str, Declaration]) -> Values:
    """Return the declared defaults, each in its parameter's own type."""
    defaults: Values = {}
    for dimension in space.dimensions:
        default = declarations[dimension.name].default
        if default is not None:
            defaults[dimension.name] = _typed(default, dimension)
    return defaults


def forbidden_in(table: Mapping[str, Any]) -> list[str]:
    """Return the forbidden combinations in a solver's table of parameters."""
    rules = table.get(FORBIDDEN, [])
    if not isinstance(rules, list):
        rules = [rules]
    if not all(isinstance(rule, str) for rule in rules):
        raise InputError('forbidden is a list of texts, such as ["a > 1 & b == 2"]')
    return rules


def _with_rules(
    space: Space, solver: str, table: Mapping[str, Any], names: Sequence[str], document: Document
) -> Space:
    with document.at("parameters", solver, FORBIDDEN):
        rules = forbidden_in(table)
        space = replace(space, forbidden=[Expression(rule, names) for rule in rules])
    with document.at("parameters", solver):
        if space.has_rules:
            space.check()
    return space


def _own_dimension(name: str, declared: Declaration, names: Sequence[str]) -> Dimension:
    checked_name(name, "a parameter's name")
    when = declared.condition(names)
    if declared.values is None:
        dimension = _own_range(name, declared, names, when)
    else:
        kind = declared.type or "categorical"
        dimension = Dimension(name, kind, values=tuple(declared.values), when=when)
    if declared.default is not None:
        _typed(declared.default, dimension)  # Refuses one that does not fit.
    return dimension


def _own_range(
    name: str, declared: Declaration, names: Sequence[str], when: Expression | None
) -> Dimension:
    """Make a numeric dimension. Without a `type`, it is real if any of its numbers is."""
    if declared.low is None or declared.high is None or declared.type in ("categorical", "ordinal"):
        raise InputError(f"{name} needs low and high if it is a number, or else values")
    types = {type(each) for each in (declared.low, declared.high, declared.default, declared.step)}
    if not declared.type and not types & {int, float}:
        raise InputError(f'{name} needs the type "real" or "integer"')
    kind: Kind = declared.type or "integer"
    if not declared.type and (float in types or declared.digits):
        kind = "real"
    low, high = bound_of(declared.low, names), bound_of(declared.high, names)
    if kind == "integer" and not (declared.type or declared.step) and may_be_reals(low, high):
        raise InputError(
            f"{name} could take whole numbers or reals. For reals, write its bounds as "
            f'{low:.1f} and {high:.1f}; for whole numbers, write [{low:g}, {high:g}, "int"], '
            'or give it the type "integer"'
        )
    return declared.completed(
        Dimension(name, kind, low, high, log=bool(declared.log), when=when, digits=declared.digits)
    )


def _typed(default: Value, dimension: Dimension) -> Value:
    name = dimension.name
    if not dimension.is_number:
        if default not in dimension.values:
            raise InputError(
                unknown(f"default for {name}", str(default), map(str, dimension.values))
            )
        return dimension.values[dimension.values.index(default)]
    if isinstance(default, str | bool) or (dimension.kind == "integer" and default % 1):
        raise InputError(f"the default of {name} must be {dimension.number_noun}, got {default!r}")
    return dimension.typed(default)


def _overridden(parameter: Parameter, override: Any, names: Sequence[str]) -> Dimension:
    """Make the dimension of a built-in solver's parameter, with what the user has changed."""
    name = parameter.name
    declared = Declaration.of(name, override, bool(parameter.choices))
    for key in ("default", "switch"):
        if key in declared.model_fields_set:
            raise InputError(f"{key} is for a solver of your own; a built-in one keeps its {key}")
    when = declared.condition(names)
    ranged = {"low", "high", "log", "step"} & declared.model_fields_set
    if parameter.choices and ranged:
        raise InputError(f"{name} takes one of {parameter.choices} or a list of them")
    if parameter.choices or declared.values is not None:
        given = parameter.choices if declared.values is None else declared.values
        values = tuple(dict.fromkeys(map(parameter.check, given)))
        kind: Kind = "ordinal" if declared.type == "ordinal" else "categorical"
        return Dimension(name, kind, values=values, when=when)
    kind = "integer" if parameter.is_integer else "real"
    if declared.type not in (None, kind):
        raise InputError(f"{name} is of the type {kind}; for another, list its values")

    def end(given: float | str | None, usual: float) -> Any:
        bound = bound_of(usual if given is None else given, names)
        if isinstance(bound, Expression):
            return bound
        return parameter.check(bound)

    usual_low, usual_high = parameter.search or parameter.valid
    low, high = end(declared.low, usual_low), end(declared.high, usual_high)
    if low == high:
        return Dimension(name, "categorical", values=(low,), when=when)
    by_log = declared.log
    if by_log is None:
        are_fixed = not (isinstance(low, Expression) or isinstance(high, Expression))
        by_log = parameter.log and are_fixed and low > 0 and not declared.step
    dimension = Dimension(
        name, kind, low, high, log=by_log, when=when, digits=declared.digits, limits=parameter.valid
    )
    return declared.completed(dimension)
