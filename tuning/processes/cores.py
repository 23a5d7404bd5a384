"""Counts this process's cores, within the CPU quota that a container or systemd sets."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path


def available_cores() -> int:
    """Count the cores that this process may use, and that its CPU quota can keep busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(cores or 1, cpu_quota())), 1)


def cpu_quota(process: Path = Path("/proc/self")) -> float:
    """Return the cores' worth of time that the strictest group allows, or infinity."""
    return min(map(_quota_in, _group_folders(process)), default=math.inf)


def _group_folders(process: Path) -> Iterator[Path]:
    """Yield the folder of each group that may limit the CPU, and those of its parents."""
    groups: dict[str, Path] = {}  # By controller. Version 2 has one for all, and names none.
    for line in _text_of(process / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), Path(group))
    for line in _text_of(process / "mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if kind == "cgroup2" and "" in groups:
            own = groups[""]
        elif kind == "cgroup" and "cpu" in options and "cpu" in groups:
            own = groups["cpu"]
        else:
            continue
        # A container often has only its own group mounted, as the top.
        top, folder = map(_unescaped, mount.split(" ")[3:5])
        below = own.relative_to(top) if own.is_relative_to(top) else Path()
        yield from (folder / each for each in (below, *below.parents))


def _quota_in(folder: Path) -> float:
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")  # Version 2 has only the first.
    words = " ".join(_text_of(folder / name) for name in names).split()
    if len(words) != 2 or words[0] in ("max", "-1"):
        return math.inf
    return int(words[0]) / int(words[1])


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path))


def _text_of(path: Path) -> str:
    """Return no text for a missing file: not every group has a quota, nor every system groups."""
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
