"""The variables that can change a solver's results, which the coordinator sets for every run."""

import os

from swarmtune.tuning.processes.limits import THREADS

_DASKS_SEED = "6640"  # A nanny gives it to its worker, and to the script of a `LocalCluster`.


def run_environment() -> dict[str, str | None]:
    """Return the values of those variables in this process. None stands for one that is not set."""
    seed = os.environ.get("PYTHONHASHSEED", "")
    is_chosen = seed.isdecimal() and seed != _DASKS_SEED
    threads = {name: os.environ.get(name) for name in THREADS}
    return threads | {"PYTHONHASHSEED": seed if is_chosen else "0"}
