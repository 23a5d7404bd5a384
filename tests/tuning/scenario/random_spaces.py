"""Seeded spaces, built and written by the ConfigSpace library."""

import random
import warnings
from pathlib import Path

import ConfigSpace as library

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    from ConfigSpace.read_and_write import pcs, pcs_new

SIGNS = "_-@.:;\\/?!$%&*+<>"
FORMATS = ("old.pcs", "new.pcs", "space.json", "space.yaml")
TEXTS = ["01", "1", "1.0", "true", "on", "-1", "None", "NA", "+", "a\\b", "<x>", "1e3"]


def random_space(seed, form, size=14, clauses=4):
    """With all that the format can hold."""
    lots, space = random.Random(seed), library.ConfigurationSpace(seed=seed)
    parameters = [_parameter(lots, form, number) for number in range(size)]
    space.add(parameters)
    conditions, children = [], set()
    for position, child in enumerate(parameters):
        earlier = [each for each in parameters[:position] if form != "old.pcs" or _choices(each)]
        if position > size // 3 and earlier and lots.random() < 0.6:
            parents = lots.sample(earlier, min(len(earlier), lots.randint(1, 3)))
            parts = [_condition(lots, form, child, each, each.name in children) for each in parents]
            conditions.append(_joined(lots, form, parts))
            children.add(child.name)
    space.add(conditions)
    space.add([_clause(lots, form, parameters) for _ in range(clauses)])
    return space


def written(space, form, folder=Path()):
    path = folder / form
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.suffix == ".pcs":
            path.write_text((pcs if form == "old.pcs" else pcs_new).write(space))
        elif path.suffix == ".json":
            space.to_json(path, indent=1)
        else:
            space.to_yaml(path)
    return path


def _choices(parameter):
    return list(getattr(parameter, "choices", None) or getattr(parameter, "sequence", ()))


def _parameter(lots, form, number):
    name = f"{SIGNS[number % len(SIGNS)]}{number}{lots.choice(SIGNS)}p"
    kind = lots.choice(["real", "integer", "choice", "ordinal"]) if number > 2 else "choice"
    values = lots.sample(TEXTS if form.endswith(".pcs") or number % 2 else range(-5, 9), 3)
    if kind == "ordinal" and form != "old.pcs":
        return library.OrdinalHyperparameter(name, values, lots.choice(values))
    if kind in ("choice", "ordinal"):
        return library.Categorical(name, values, default=lots.choice(values))
    by_log = lots.random() < 0.5
    low = lots.randint(1, 9) if by_log else lots.randint(-9, 9)
    if kind == "integer":
        return library.Integer(name, (low, low + 20), default=low + 3, log=by_log)
    return library.Float(name, (low / 2**20, 12.5), default=lots.randint(1, 99) / 8, log=by_log)


def _condition(lots, form, child, parent, may_be_inactive):
    values = _choices(parent)
    if form == "old.pcs" or (values and lots.random() < 0.3):
        return library.InCondition(child, parent, lots.sample(values, 2))
    # The library's two ways to evaluate != disagree where the parent is inactive.
    kinds = [library.EqualsCondition] + [library.NotEqualsCondition] * (not may_be_inactive)
    ordered = [library.LessThanCondition, library.GreaterThanCondition]
    if not values:
        return lots.choice(ordered)(child, parent, parent.upper - 9)
    return lots.choice(kinds + ordered * parent.ORDERABLE)(child, parent, lots.choice(values))


def _joined(lots, form, parts):
    if len(parts) == 1:
        return parts[0]
    joints = [library.AndConjunction] + [library.OrConjunction] * (form != "old.pcs")
    if len(parts) == 3 and not form.endswith(".pcs"):
        parts = [parts[0], lots.choice(joints)(*parts[1:])]
    return lots.choice(joints)(*parts)


def _clause(lots, form, parameters):
    """Its first part never holds for the defaults."""
    first, second = lots.sample(list(filter(_choices, parameters)), 2)
    others = [each for each in _choices(first) if each != first.default_value]
    parts = [library.ForbiddenEqualsClause(second, lots.choice(_choices(second)))]
    numbers = [each for each in parameters if not _choices(each)]
    if len(numbers) > 1 and not form.endswith(".pcs"):
        left, right = lots.sample(numbers, 2)
        parts += [
            library.ForbiddenInClause(second, _choices(second)[1:]),
            library.ForbiddenGreaterThanClause(left, left.upper - 9),
            library.ForbiddenLessThanRelation(left, right),
            library.ForbiddenGreaterThanEqualsRelation(left, right),
        ]
    return library.ForbiddenAndConjunction(
        library.ForbiddenEqualsClause(first, lots.choice(others)), lots.choice(parts)
    )
