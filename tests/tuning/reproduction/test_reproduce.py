import csv
import json
from pathlib import Path

import pytest

from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.reproduction.paper import read_paper

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    "shorter",
    [{"quick_evaluations": 5000}, pytest.param({}, marks=pytest.mark.slow)],
    ids=["short runs", "as shipped"],
)
@pytest.mark.parametrize(
    ("paper", "tables", "printed"),
    [
        ("eker2005", ["5.1", "6.3", "A.1", "B.3"], "| 198704 |"),
        ("li2017", [f"Table {number}:" for number in range(3, 10)], "| 28.91183 |"),
        (
            "sevkli2010",
            ["Table 4:", "Table 5:", "Table 6:", "Table 9:", "Table 13:"],
            "| 7.93e-102 |",
        ),
        (
            "senol-pwsar",
            ["Table 4.17", "Table 5.5", "Tables 5.6", "Table 6.4", "Table 6.8"],
            "| 4.31 |",
        ),
    ],
)
def test_a_quick_reproduction_sets_our_figures_beside_the_papers(
    swarmtune, monkeypatch, data, paper, tables, printed, shorter
):
    shortened = read_paper(paper).model_copy(update=shorter)
    monkeypatch.setattr("swarmtune.tuning.cli.reproduce.read_paper", lambda name: shortened)
    swarmtune("reproduce", paper, "--quick", "--data-dir", data)
    folder = Path(f"mlruns/reproductions/{paper}-quick")
    text = (folder / "tables.md").read_text()
    assert all(each in text for each in [*tables, printed])
    assert "| inf |" not in text
    assert ("<img" in (folder / "report.html").read_text()) == (paper != "senol-pwsar")


def test_the_thesis_tables_are_written_with_every_run(swarmtune, data):
    swarmtune("reproduce", "guner2006", "--quick", "--data-dir", data)
    folder = Path("mlruns/reproductions/guner2006-quick")
    tables = (folder / "tables.md").read_text()
    assert all(f"Table 5.{number}:" in tables for number in range(2, 10))
    assert "| 21.24 |" in tables
    with (folder / "runs.csv").open() as file:
        runs = list(csv.DictReader(file))
    assert len(runs) == 4 * 15 * 5
    instances = {instance.name: instance.data for instance in Finder([data]).find("orlib")}
    for run in runs:
        plain = instances[run["instance"]].plain_cost(json.loads(run["solution"]))
        assert float(run["cost"]) == pytest.approx(plain)
    again = swarmtune("solve", "cpso", "capc", "--seed", 5, "--data-dir", data, "--json").json
    assert any(
        (run["solver"], run["seed"], float(run["cost"])) == ("cpso", "5", again["cost"])
        for run in runs
    )
