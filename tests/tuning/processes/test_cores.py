"""The default number of workers, under control groups that are made of ordinary files."""

import math
import os
from pathlib import Path

import pytest

from swarmtune.tuning.processes import cores as counting
from swarmtune.tuning.processes.cores import cpu_quota
from tests.support import write

V2 = "cgroup2 cgroup2 rw,nsdelegate"
V1 = "cgroup cgroup rw,cpu,cpuacct"


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "50000\n"}


@pytest.mark.parametrize(
    ("groups", "top", "system", "files", "cores"),
    [
        ("0::/", "/", V2, {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", "/", V2, {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b:c", "/", V2, {"a/cpu.max": "300 100", "a/b:c/cpu.max": "150 100"}, 1.5),
        ("0::/a/b", "/", V2, {"a/cpu.max": "300 100", "a/b/cpu.max": "max 100"}, 3),
        ("0::/a", "/", V2, {"other/cpu.max": "100 100"}, math.inf),
        ("3:cpuset:/\n2:cpu,cpuacct:/a/b\n0::/", "/", V1, v1("a", 200000) | v1("a/b", -1), 4),
        ("2:cpu,cpuacct:/docker/1f", "/docker/1f", V1, v1(".", 25000), 0.5),
        ("2:cpu,cpuacct:/docker/1f/a", "/docker/1f", V1, v1(".", -1) | v1("a", 100000), 2),
        ("2:cpu,cpuacct:/", "/", "cgroup cgroup rw,cpuset", v1(".", 50000), math.inf),
    ],
)
def test_the_strictest_group_above_a_process_sets_its_quota(groups, top, system, files, cores):
    for name, text in files.items():
        write(Path("all groups", name), text)
    folder = str(Path("all groups").resolve()).replace(" ", "\\040")
    write("self/cgroup", f"{groups}\n")
    mounts = f"1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:9 {top} {folder} rw shared:4 - {system}\n"
    write("self/mountinfo", mounts)
    assert cpu_quota(Path("self")) == cores


def test_a_system_without_groups_has_no_quota():
    assert cpu_quota(Path("absent")) == math.inf


@pytest.mark.parametrize(("quota", "cores"), [(math.inf, 64), (99, 64), (2, 2), (2.5, 2), (0.5, 1)])
def test_the_cores_are_the_lesser_of_the_affinity_and_the_quota(monkeypatch, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr(counting, "cpu_quota", lambda: quota)
    assert counting.available_cores() == cores
