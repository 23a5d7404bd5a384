import importlib
import sys
from pathlib import Path

import pytest

from swarmtune.tuning.processes.code.references import reference_to
from tests.support import write


@pytest.mark.parametrize(
    ("folders", "reference"), [(["."], "kit.search:solve"), ([".", "kit"], "kit/search.py:solve")]
)
def test_a_function_is_named_so_that_its_imports_work_again(monkeypatch, folders, reference):
    write("kit/search.py", "def solve(): pass")
    for folder in folders:
        monkeypatch.syspath_prepend(Path(folder).absolute())
    solve = importlib.import_module("kit.search").solve
    try:
        assert reference_to(solve, Path.cwd()) == reference
    finally:
        del sys.modules["kit"], sys.modules["kit.search"]
