"""Attaches a best-known value to an instance: by fingerprint, or from a file beside it."""

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.core.problem import Instance as InstanceData
from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.problems import Contents
from swarmtune.algorithms.problems.archives import members_of
from swarmtune.algorithms.problems.filenames import unpacked_name
from swarmtune.algorithms.problems.numbers import Numbers
from swarmtune.algorithms.problems.text import as_text, read_bytes
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.listing import instance_name
from swarmtune.tuning.instances.public.catalogue import catalogue
from swarmtune.tuning.text.paths import counting_order

_VALUE_FILES = "*.[oObB][pPuU][tTbB]*"
# These stay in an instance's name, but the file of its value may leave them out.
_FORMAT = re.compile(r"\.(vrp|vrptw|oplib|rcp|xlsx|in)$", re.IGNORECASE)


def recognise(
    name: str,
    instance: InstanceData,
    path: Path | None = None,
    beside: Callable[[InstanceData], BestKnown | None] = lambda instance: None,
) -> Instance:
    entry = catalogue().by_fingerprint(instance.fingerprint)
    if entry and entry.value:
        listed = BestKnown.printed(entry.value, entry.proven == "yes", instance.sign)
        return Instance(name, instance, listed, entry.name, path)
    if not entry and catalogue().by_name(name):
        log.warning(f"{path} differs from the public {name}, so that one's optimum is not used")
    best_known = beside(instance) or instance.optimum
    return Instance(name, instance, best_known, entry.name if entry else None, path)


def recognise_all(path: Path, contents: Contents) -> list[Instance]:
    """One of several in a file goes by its public name, or else as in `file#3`."""
    if "" in contents:
        beside = functools.partial(_beside, path, path.parent.glob(_VALUE_FILES), read_bytes)
        instance, layout = contents[""]
        return [replace(recognise(instance_name(path), instance, path, beside), layout=layout)]
    members = members_of(read_bytes(path), path) if path.is_file() else None
    packed = {path / name: content for name, content in (members or {}).items()}
    values = [file for file in packed if file.match(_VALUE_FILES)]
    instances = []
    for label, (instance, layout) in contents.items():
        beside = functools.partial(_beside, path / label, values, packed.__getitem__)
        name = f"{instance_name(path)}#{instance_name(Path(label))}"
        case = replace(recognise(name, instance, path, beside), layout=layout)
        if entry := catalogue().by_fingerprint(case.fingerprint):
            case = replace(case, name=entry.name, is_renamed=entry.file != path.name)
        instances.append(case)
    return sorted(instances, key=lambda case: counting_order(Path(case.name)))


def _beside(
    path: Path, files: Iterable[Path], read: Callable[[Path], bytes], instance: InstanceData
) -> BestKnown | None:
    """`NAME.opt` holds a proven optimum and `NAME.bub` a best-known value."""
    files, name = sorted(file for file in files if file.parent == path.parent), instance_name(path)
    for suffix in (".opt", ".bub"):
        for stem in (unpacked_name(path), name, _FORMAT.sub("", name)):
            for file in files:
                if unpacked_name(file).lower() == stem.lower() + suffix:
                    return _read_value(as_text(read(file), file), file, instance, suffix == ".opt")
    return None


def _read_value(text: str, path: Path, instance: InstanceData, proven: bool) -> BestKnown | None:
    numbers = Numbers(text, path)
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
