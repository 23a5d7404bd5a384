"""Attaches a best-known value to an instance: by fingerprint, or from a file beside it."""

from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.core.problem import BestKnown, Instance
from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.problems import Instances
from swarmtune.algorithms.problems.numbers import Numbers
from swarmtune.algorithms.problems.text import read_text
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.instances.catalogue import catalogue
from swarmtune.tuning.instances.listing import instance_name, unpacked_name
from swarmtune.tuning.text.paths import counting_order


def recognise(name: str, instance: Instance, path: Path | None = None) -> Case:
    if entry := catalogue().by_fingerprint(instance.fingerprint):
        if entry.value:
            listed = BestKnown.printed(entry.value, entry.proven == "yes", instance.sign)
            return Case(name, instance, listed, entry.name, path)
        return Case(name, instance, _beside(path, instance) if path else None, entry.name, path)
    if catalogue().by_name(name):
        log.warning(f"{path} differs from the public {name}, so that one's optimum is not used")
    return Case(name, instance, _beside(path, instance) if path else None, None, path)


def recognise_all(path: Path, instances: Instances) -> list[Case]:
    """One of several in a file goes by its public name, or else as in `file#3`."""
    if "" in instances:
        return [recognise(instance_name(path), instances[""], path)]
    cases = []
    for label, instance in instances.items():
        case = recognise(f"{instance_name(path)}#{instance_name(Path(label))}", instance)
        cases.append(replace(case, name=case.known_as or case.name, path=path))
    return sorted(cases, key=lambda case: counting_order(Path(case.name)))


def _beside(path: Path, instance: Instance) -> BestKnown | None:
    """`NAME.opt` holds a proven optimum and `NAME.bub` a best-known value."""
    for suffix in (".opt", ".bub"):
        for stem in (unpacked_name(path), instance_name(path)):
            for file in sorted(path.parent.glob("*.[oObB][pPuU][tTbB]*")):
                if unpacked_name(file).lower() == stem.lower() + suffix:
                    return _read_value(file, instance, proven=suffix == ".opt")
    return None


def _read_value(path: Path, instance: Instance, proven: bool) -> BestKnown | None:
    numbers = Numbers(read_text(path), path)
    listing = numbers.read(most=10**8).tolist()
    if not listing:
        found = numbers.title.strip()[:40]
        raise numbers.error(
            0, f"expected only a number, with a point for decimals, found {found!r}"
        )
    best_known = BestKnown.printed(numbers.word(len(listing) - 1), proven, instance.sign)
    if len(listing) == 1:
        return best_known
    try:
        cost = instance.listed_cost(listing[:-1])
    except InputError as error:
        raise numbers.error(0, f"{error}, then the cost") from None
    if abs(cost - best_known.value) > best_known.tolerance:
        log.warning(
            f"{path} is not used: its solution costs {cost:.12g} on this instance, "
            f"not {best_known.value:.12g}"
        )
        return None
    return BestKnown(cost, proven, 1e-10 * abs(cost))
