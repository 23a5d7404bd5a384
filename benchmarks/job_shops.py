"""A whole study of CP-SAT with two groups of job shops, and its export on further ones."""

import json
import random
import tempfile
from pathlib import Path

from benchmarks.common import measure, parser_for, show
from benchmarks.shipped import job_shop, tested
from swarmtune import load
from swarmtune.tuning.text.formatting import number

SHAPES = {"narrow": (20, 5), "square": (9, 9)}  # Jobs and machines.
_GIVEN, _FURTHER = 24, 20  # Instances of each shape.


def written(folder: Path, shape: str, seeds: range) -> list[str]:
    """Write models of job shops whose times are uniform from 1 to 99, as Taillard's are."""
    (jobs, machines), files = SHAPES[shape], []
    for seed in seeds:
        luck, path = random.Random(f"{shape} {seed}"), folder / f"{shape}{seed}"
        orders = (luck.sample(range(machines), machines) for _ in range(jobs))
        lines = [" ".join(f"{each} {luck.randint(1, 99)}" for each in own) for own in orders]
        path.write_text("\n".join([f"{jobs} {machines}", *lines]), encoding="utf-8")
        files.append(f"{path}.pb")
        job_shop(path).export_to_file(files[-1])
    return files


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--max-runs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        folder, words = Path(scratch), ["--max-runs", arguments.max_runs, "--seed", arguments.seed]
        for shape in SHAPES:
            words += ["--group", shape, *written(folder, shape, range(_GIVEN))]
        done = measure("study", "cpsat", "--timeout", 1, "--output", folder, "--json", *words)
        (result,) = json.loads(done.out)["solvers"]
        measure("replay", result["export"], "--yes")
        export = load(result["export"])
        for member in result["portfolio"]["members"]:
            shape = member["name"]
            own = export.parameters_for(group=shape)
            further = written(folder, shape, range(_GIVEN, _GIVEN + _FURTHER))
            times = tested(
                "cpsat", further, [result["default"]["parameters"], export.parameters, own]
            )
            has_own = "no" if own == export.parameters else "yes"
            rows.append([shape, member["verdict"], has_own, *map(number, times)])
    headings = ["group", "verdict", "own parameters", "defaults", "one for both", "the group's"]
    show(f"PAR10 on {_FURTHER} further shops, after {done.seconds:.0f} s", headings, rows)


if __name__ == "__main__":
    main()
