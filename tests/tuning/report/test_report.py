import csv
import json
from pathlib import Path

import optuna
import pytest

from swarmtune.tuning.report.page.formats import Table
from tests.support import (
    SMALL_STUDY,
    optuna_storage,
    orlib_text,
    random_instance,
    tracked,
    with_role,
    write,
)


def rows_of(report):
    with report.with_name("runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_page_and_the_files_beside_it(swarmtune, page):
    study = write("small.toml", SMALL_STUDY)
    result = swarmtune("study", study, "--solver", "dpso", "tabu", "--json").json
    report, dpso = Path(result["report"]), result["solvers"][0]
    alone = write("elsewhere/report.html", report.read_bytes())
    page.goto(alone.absolute().as_uri())
    opening = page.locator(".verdict").first.inner_text()
    assert opening.startswith("Tuned dpso is better than its defaults on the 1 unseen instance")
    old, new = (dpso[side]["parameters"] for side in ("default", "tuned"))
    changes = [f"{name} {old[name]:g} → {new[name]:g}" for name in old if old[name] != new[name]]
    assert changes and all(each in opening for each in changes)
    plots = page.eval_on_selector_all(
        "img", "all => all.map(each => [each.alt, each.naturalWidth])"
    )
    assert all(width > 0 for _, width in plots)
    titles = {"Convergence", "Time to target", "The search"}
    assert titles | {"Error (%), in single runs"} <= {title for title, _ in plots}
    assert old.keys() & {title for title, _ in plots}
    assert all(text in page.inner_text("body") for text in ("Friedman", "Wilcoxon", "published"))
    assert page.locator("tr.unseen").first.inner_text().startswith("towns2")
    assert page.refused == []

    tested = [
        float(row["error"])
        for row in rows_of(report)
        if (row["solver"], row["configuration"], row["instance"]) == ("dpso", "tuned", "towns2")
    ]
    assert sum(tested) / 8 == pytest.approx(dpso["tuned"]["arpe"])
    assert "| towns2 | unseen |" in report.with_name("table.md").read_text()
    assert r"cap71\_thesis & training &" in report.with_name("table.tex").read_text()
    storage = optuna_storage(report.with_name("optuna.log"))
    assert len(optuna.load_study(study_name="dpso", storage=storage).trials) == dpso["trials"]
    client, runs = tracked()
    for run in with_role(runs, "tuned"):
        assert "report.html" in [each.path for each in client.list_artifacts(run.info.run_id)]


def test_names_stay_text(swarmtune, page):
    names = ["=1+1", "<b id=bold>M*(1)", "a'; DROP TABLE runs;--", "$x_1$ & 100% \\é", "x" * 200]
    for seed, name in enumerate(names):
        write(f"set/{name}.txt", orlib_text(random_instance(30, 9, seed)))
    title = "../<i id=bold>'\"{{7*7}}"
    text = f"name = {json.dumps(title)}\nsolvers = 'dpso'\ninstances = 'set'\nevaluations = '5n'"
    finished = swarmtune("study", write("odd.toml", text), "--max-runs", 30, "--json")
    report = Path(finished.json["report"])
    assert report.parents[2] == Path("mlruns/studies")
    page.goto(report.absolute().as_uri())
    assert page.locator("#bold").count() == 0
    assert all(name in page.inner_text("body") for name in [*names, title])
    assert not any(row["instance"].startswith("=") for row in rows_of(report))
    assert r"\$x\_1\$ \& 100\% \textbackslash{}é" in report.with_name("table.tex").read_text()
    assert "warning" not in finished.err
    (tuned,) = with_role(tracked()[1], "tuned")
    assert sum(key.startswith("arpe/") for key in tuned.data.metrics) == len(names)


def test_markdown_cells_stay_text():
    row = Table("t", ["a"], [["a|b <i> *c* dpso_ls _d_"]]).markdown().splitlines()[-1]
    assert row == r"| a\|b \<i\> \*c\* dpso_ls \_d\_ |"


@pytest.mark.parametrize("effort", ["evaluations", "cpu_seconds"])
def test_a_trade_off_gives_a_tested_front_to_export_from(swarmtune, effort):
    study = write("small.toml", SMALL_STUDY + f'trade_off = "{effort}"')
    finished = swarmtune("study", study, "--evaluations", "300n", "--max-runs", 200, "--json")
    front = finished.json["solvers"][0]["front"]
    assert len(front) > 1
    assert [point[effort] for point in front] == sorted(point[effort] for point in front)
    assert [point["arpe"] for point in front] == sorted({point["arpe"] for point in front})[::-1]
    for point in front:
        swarmtune("replay", point["export"])
    report = Path(finished.json["report"]).read_text()
    assert "Pareto front" in report
    assert (
        ("not repeatable" in report)
        == ("not repeatable" in finished.err)
        == (effort != "evaluations")
    )
