"""Where a study's time and memory go. Run it on an idle machine."""

import csv
import json
import tempfile
from pathlib import Path

from benchmarks.common import measure, parser_for, show
from swarmtune.tuning.text.formatting import duration, number, share


def study_row(name: str, *words: object, environment: dict[str, str] | None = None) -> list[str]:
    usage = measure("study", *words, "--json", environment=environment)
    result = json.loads(usage.out)
    with Path(result["report"]).with_name("runs.csv").open(encoding="utf-8") as file:
        runs = {
            (row["solver"], row["parameters"], row["instance"], row["seed"]): row["cpu_seconds"]
            for row in csv.DictReader(file)
        }
    solving = sum(map(float, runs.values()))
    trials = sum(solver["trials"] for solver in result["solvers"])
    return [
        *(name, f"{trials:,}", f"{len(runs):,}", duration(usage.seconds)),
        *(number(usage.cpu_seconds / usage.seconds), share(solving / usage.cpu_seconds)),
        *(duration((usage.cpu_seconds - solving) / trials), f"{usage.megabytes:.0f} MB"),
    ]


HEADINGS = ["", "trials", "runs", "time", "cores busy", "in solvers", "all else, a trial", "peak"]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--output", type=Path, help="a new folder, to keep the results")
    arguments = parser.parse_args()
    data = [word for folder in arguments.data_dir for word in ("--data-dir", folder)]
    print(f"--help: {duration(min(measure('study', '--help').seconds for _ in range(5)))}\n")
    with tempfile.TemporaryDirectory() as scratch:
        cold = {"SWARMTUNE_CACHE": scratch}
        output = "--output", arguments.output or scratch
        rows = [
            study_row("quickstart, with compiling", "quickstart", *output, environment=cold),
            study_row("orlib", "orlib", *output, *data),
        ]
    show("Whole commands", HEADINGS, rows)


if __name__ == "__main__":
    main()
