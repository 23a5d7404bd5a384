"""Sizes past which input is refused at once, before it can exhaust the machine."""

from swarmtune.algorithms.errors import InputError

FILE_BYTES = 256 * 2**20
FACILITIES = 20_000
COSTS = 25_000_000
DIMENSION = 100_000
PLACES = 5_000
ARCHIVE_MEMBERS = 10_000
SHEET_ROWS = 2**20
SHEET_CELLS = 10_000_000
SWARM_CELLS = 50_000_000
EVALUATIONS = 10**15
RUNS = 1_000_000
TEST_RUNS = 10_000
BATCH_SIZE = 1_000
WORKERS = 1_024
PORTFOLIO = 64
SEED = 2**63 - 1


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be between {low:,} and {high:,}, got {value:,}")
