import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import ROOT


@pytest.fixture
def examples(monkeypatch):
    copy = shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("ml*"))
    folder = Path(copy).resolve()
    # The system's python3 may be a version manager's slow script.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return lambda name: monkeypatch.chdir(folder / name)
