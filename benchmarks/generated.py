"""Seeded instances for the shipped set-ups: MIPs for HiGHS, 3-SAT for clasp, CVRP for PyVRP.

python -m benchmarks.generated highs models --size 30 --count 24
"""

import argparse
import random
from collections.abc import Callable
from pathlib import Path

_CLAUSES_PER_VARIABLE = 4.26  # Here about half of the formulas are satisfiable, and hardest.


def knapsack_mip(size: int, seed: int) -> str:
    """An LP file of `size` items and five capacities. Profits follow weights, so it must branch."""
    luck = random.Random(seed)
    rows = [[luck.randint(1, 100) for _ in range(size)] for _ in range(5)]
    profits = [sum(weights) // 5 + luck.randint(1, 50) for weights in zip(*rows, strict=True)]

    def total(factors: list[int]) -> str:
        return "\n  + ".join(f"{factor} x{item}" for item, factor in enumerate(factors))

    lines = ["Maximize", f" profit: {total(profits)}", "Subject To"]
    lines += (f" room{index}: {total(row)} <= {sum(row) // 2}" for index, row in enumerate(rows))
    return "\n".join([*lines, "Binary", *(f" x{item}" for item in range(size)), "End", ""])


def random_3sat(size: int, seed: int) -> str:
    """A DIMACS file of `size` variables."""
    luck, count = random.Random(seed), round(_CLAUSES_PER_VARIABLE * size)
    lines = [f"p cnf {size} {count}"]
    for _ in range(count):
        literals = (luck.choice((-1, 1)) * each for each in luck.sample(range(1, size + 1), 3))
        lines.append(f"{' '.join(map(str, literals))} 0")
    return "\n".join([*lines, ""])


def random_cvrp(size: int, seed: int) -> str:
    """A VRPLIB file of `size` clients in a square, about eight to a vehicle."""
    luck, clients = random.Random(seed), range(2, size + 2)
    lines = [f"NAME : cvrp-{size}-{seed}", "TYPE : CVRP", f"DIMENSION : {size + 1}"]
    lines += ["EDGE_WEIGHT_TYPE : EUC_2D", "CAPACITY : 400", "NODE_COORD_SECTION", "1 500 500"]
    lines += (f"{each} {luck.randint(0, 1000)} {luck.randint(0, 1000)}" for each in clients)
    lines += ["DEMAND_SECTION", "1 0", *(f"{each} {luck.randint(1, 100)}" for each in clients)]
    return "\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""])


GENERATORS: dict[str, tuple[Callable[[int, int], str], str]] = {
    "highs": (knapsack_mip, "lp"),
    "clasp": (random_3sat, "cnf"),
    "pyvrp": (random_cvrp, "vrp"),
}


def write_instances(solver: str, folder: Path, size: int, count: int, seed: int = 0) -> list[Path]:
    """With the seeds from `seed` on."""
    generate, extension = GENERATORS[solver]
    folder.mkdir(parents=True, exist_ok=True)
    files = {each: folder / f"n{size}-{each}.{extension}" for each in range(seed, seed + count)}
    for each, file in files.items():
        file.write_text(generate(size, each))
    return list(files.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Writes instances for a shipped set-up.")
    parser.add_argument("solver", choices=GENERATORS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", type=int, required=True, help="items, variables or clients")
    parser.add_argument("--count", type=int, default=24)
    parser.add_argument("--seed", type=int, default=0)
    write_instances(**vars(parser.parse_args()))
