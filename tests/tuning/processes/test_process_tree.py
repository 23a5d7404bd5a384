import subprocess
import sys

import psutil
import pytest

from swarmtune.tuning.processes import process_tree


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_memory_counts_where_the_system_refuses_the_details(platform, monkeypatch):
    def refuse(process):
        raise psutil.AccessDenied

    code = "import sys; held = b'x' * 2**27; print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1) as child:
        child.stdout.readline()
        monkeypatch.setattr(process_tree, "descendant_ids", lambda: [child.pid])
        monkeypatch.setattr(psutil.Process, "memory_full_info", refuse)
        monkeypatch.setattr(sys, "platform", platform)
        assert process_tree.descendants_exceed(2**26) and not process_tree.descendants_exceed(2**28)
