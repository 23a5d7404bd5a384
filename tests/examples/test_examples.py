import shutil
import subprocess

import pytest

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("name", "file"),
    [("program", "study.toml"), ("irace", "scenario.txt"), ("objective", "study.toml")],
)
def test_an_example_is_proved_better_and_replays(swarmtune, examples, name, file):
    examples(name)
    done = swarmtune("study", file, "--json")
    (result,) = done.json["solvers"]
    assert "warning" not in done.err
    assert result["verdict"] == "better"
    swarmtune("replay", done.export, "--yes")


def test_the_irace_example_runs_under_irace(examples):
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(irace)"]):
        pytest.skip("needs irace, for R")
    examples("irace")
    command = ["Rscript", "-e", "irace::irace.cmdline('--max-experiments 100')"]
    assert "Best configurations as commandlines" in subprocess.check_output(command, text=True)
