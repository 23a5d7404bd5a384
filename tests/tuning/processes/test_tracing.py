"""The paths that the tracer reads from a solver's memory."""

import subprocess
import sys
from pathlib import Path

import pytest

from swarmtune.tuning.processes.supervision import tracing

AT_THE_END_OF_MEMORY = """
import ctypes, mmap
libc, pages = ctypes.CDLL(None), mmap.mmap(-1, 2 * mmap.PAGESIZE)
end = ctypes.addressof(ctypes.c_char.from_buffer(pages)) + mmap.PAGESIZE
pages[mmap.PAGESIZE - 5 : mmap.PAGESIZE] = b'data\\0'
libc.munmap(ctypes.c_void_p(end), mmap.PAGESIZE)
libc.open(ctypes.c_void_p(end - 5), 0)"""
LONG = "/".join(["folder"] * 100)
# What a solver does, and the files below its folder that it must be seen to use.
SOLVERS = {
    "long, then short": (f"touch({LONG!r}); touch('short')", [LONG, "short"]),
    "as long as the buffer": (
        f"touch({'a' * 255!r}); touch({'b/' * 128!r})",
        ["a" * 255, "b/" * 128],
    ),
    "at the end of its memory": (AT_THE_END_OF_MEMORY, ["data"]),
    "no UTF-8": ("touch(b'caf\\xe9')", ["caf\udce9"]),
    "from another folder": ("touch('data', dir_fd=os.open('sub', 0))", ["sub", "sub/data"]),
    "a null pointer": ("import ctypes; touch('a'); ctypes.CDLL(None).open(None, 0)", ["a"]),
}
TOUCH = """import os
def touch(path, **options):
    try: os.open(path, os.O_RDONLY, **options)
    except OSError: pass
"""


@pytest.mark.parametrize("is_forbidden", [False, True], ids=["process_vm_readv", "/proc"])
@pytest.mark.parametrize(("code", "expected"), SOLVERS.values(), ids=SOLVERS)
def test_each_path_is_seen_whole(code, expected, is_forbidden, monkeypatch):
    class Forbidden(tracing._PathReader):
        def __init__(self):
            super().__init__()
            self._read_memory = lambda *arguments: -1

    def allows(program, accesses):
        seen.extend(access.path for access in accesses)
        return True

    if is_forbidden:
        monkeypatch.setattr(tracing, "_PathReader", Forbidden)
    seen, here = [], f"{Path.cwd()}/"
    Path("sub").mkdir()
    tracer = tracing.Tracer(allows)
    if not tracer.is_available:
        pytest.skip("needs seccomp's user notifications")
    words = [sys.executable, "-IS", "-c", TOUCH + code]
    assert tracer.spawn(lambda: subprocess.call(words, close_fds=False)) == 0
    assert [path.removeprefix(here) for path in seen if path.startswith(here)] == expected
