"""Refuses the instance files that a solver would misread, before any run."""

import mmap
import re
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.plain_copy import plain_copy
from swarmtune.tuning.text.documents import compiled


def check_refusals(
    instances: Iterable[Instance], refuses: Mapping[str, str], unpacks: bool
) -> None:
    """Raise at the first file that matches a pattern. `refuses` maps reasons to patterns."""
    patterns = {}
    for reason, text in refuses.items():
        complaint = f"refuses: {text[:60]!r} is no regular expression"
        patterns[reason] = compiled(text.encode(), complaint, re.MULTILINE)
    paths = dict.fromkeys(instance.path for instance in instances if instance.path and patterns)
    for path in paths:
        places = {}
        # A file that cannot be unpacked is named by its first run.
        with suppress(InputError), plain_copy(path) if unpacks else nullcontext(path) as file:
            places = {reason: _first_match(each, file) for reason, each in patterns.items()}
        for reason, place in places.items():
            if place:
                raise InputError(printable(f"{path.resolve()}, {place}: {reason}"))


def _first_match(pattern: re.Pattern[bytes], path: Path) -> str | None:
    """Return the first match's place and line. The file is mapped, as it may take gigabytes."""
    if not (path.is_file() and path.stat().st_size):
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        match = pattern.search(content)
        if not match:
            return None
        number = 1
        while (line := content.readline()) and content.tell() <= match.start():
            number += 1
    return f"line {number}, `{line.decode(errors='replace').strip()[:60]}`"
