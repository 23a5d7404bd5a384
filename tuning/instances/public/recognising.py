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
    data: InstanceData,
    path: Path | None = None,
    value_beside: Callable[[InstanceData], BestKnown | None] = lambda data: None,
) -> Instance:
    """Make an instance with its best-known value.

    That is the catalogue's, or else what `value_beside` reads, or else what the data state.
    """
    entry = catalogue().by_fingerprint(data.fingerprint)
    if entry and entry.value:
        listed = BestKnown.printed(entry.value, entry.proven == "yes", data.sign)
        return Instance(name, data, listed, entry.name, path)
    if not entry and catalogue().by_name(name):
        log.warning(f"{path} differs from the public {name}, so that one's optimum is not used")
    best_known = value_beside(data) or data.optimum
    return Instance(name, data, best_known, entry.name if entry else None, path)


def recognise_all(path: Path, contents: Contents) -> list[Instance]:
    """Recognise a file's instances. One of several goes by its public name, or as in `file#3`."""
    if "" in contents:  # An only instance has no label.
        beside = functools.partial(_value_beside, path, path.parent.glob(_VALUE_FILES), read_bytes)
        data, layout = contents[""]
        return [replace(recognise(instance_name(path), data, path, beside), layout=layout)]
    members = members_of(read_bytes(path), path) if path.is_file() else None
    packed = {path / name: content for name, content in (members or {}).items()}
    value_files = [file for file in packed if file.match(_VALUE_FILES)]
    instances = []
    for label, (data, layout) in contents.items():
        beside = functools.partial(_value_beside, path / label, value_files, packed.__getitem__)
        name = f"{instance_name(path)}#{instance_name(Path(label))}"
        instance = replace(recognise(name, data, path, beside), layout=layout)
        if entry := catalogue().by_fingerprint(instance.fingerprint):
            instance = replace(instance, name=entry.name, is_renamed=entry.file != path.name)
        instances.append(instance)
    return sorted(instances, key=lambda instance: counting_order(Path(instance.name)))


def _value_beside(
    path: Path, files: Iterable[Path], read: Callable[[Path], bytes], data: InstanceData
) -> BestKnown | None:
    """Read the proven optimum in `NAME.opt`, or else the best-known value in `NAME.bub`."""
    neighbours = sorted(file for file in files if file.parent == path.parent)
    name = instance_name(path)
    for suffix in (".opt", ".bub"):
        for stem in (unpacked_name(path), name, _FORMAT.sub("", name)):
            for file in neighbours:
                if unpacked_name(file).lower() == stem.lower() + suffix:
                    return _read_value(as_text(read(file), file), file, data, suffix == ".opt")
    return None


def _read_value(text: str, path: Path, data: InstanceData, proven: bool) -> BestKnown | None:
    """Read a cost, which may follow a solution. That solution must then have this cost."""
    numbers = Numbers(text, path)
    listing = numbers.read(most=10**8).tolist()
    if not listing:
        found = numbers.title.strip()[:40]
        raise numbers.error(
            0, f"expected only a number, with a point for decimals, found {found!r}"
        )
    best_known = BestKnown.printed(numbers.word(len(listing) - 1), proven, data.sign)
    if len(listing) == 1:
        return best_known
    try:
        cost = data.listed_cost(listing[:-1])
    except InputError as error:
        raise numbers.error(0, f"{error}, then the cost") from None
    if abs(cost - best_known.value) > best_known.tolerance:
        log.warning(
            f"{path} is not used: its solution costs {cost:.12g} on this instance, "
            f"not {best_known.value:.12g}"
        )
        return None
    return BestKnown(cost, proven, 1e-10 * abs(cost))
