"""Five scripts for Optuna, each with the line that it had before in a comment."""

import re
import subprocess
import sys

import pytest

from tests.support import ROOT, write

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", ["branches", "with_a_class", "closure", "pruning", "command_line"])
def test_a_script_moves_by_an_import_and_one_line(name):
    moved = (ROOT / "examples" / "from-optuna" / f"{name}.py").read_text()
    before = re.sub(r"# With Optuna alone: (.*)\n.*", r"\1", moved).replace("import swarmtune", "")
    assert "swarmtune" not in before
    for text in (before, moved):
        done = subprocess.run(
            [sys.executable, write("script.py", text)], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert "{'" in done.stdout
    assert re.search(r"(?s)the middle of its ranges.*\nGain .*ean cost.*\nReport: ", done.stderr)
    assert "warning" not in done.stderr.lower()
    assert ("It builds on an Optuna study" in done.stderr) == (name == "command_line")
