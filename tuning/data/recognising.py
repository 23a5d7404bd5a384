"""Attaches a best-known value to an instance: by fingerprint, or from a file beside it."""

from pathlib import Path

from algorithms.core.problem import BestKnown, Instance
from algorithms.errors import InputError, log
from algorithms.problems.numbers import Numbers
from algorithms.problems.text import read_text
from tuning.data import catalogue
from tuning.data.case import Case
from tuning.data.files import instance_name, unpacked_name


def recognise(name: str, instance: Instance, path: Path | None = None) -> Case:
    if entry := catalogue.by_fingerprint(instance.fingerprint):
        best_known = BestKnown.printed(entry.value, entry.proven == "yes")
        return Case(name, instance, best_known, entry.name, path)
    if catalogue.by_name(name):
        log.warning(f"{path} differs from the public {name}, so that one's optimum is not used")
    return Case(name, instance, _beside(path, instance) if path else None, None, path)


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
        raise numbers.error(0, "expected a cost, which a solution may precede")
    best_known = BestKnown.printed(numbers.word(len(listing) - 1), proven)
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
