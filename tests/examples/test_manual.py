"""Runs the examples of each page of the manual, in order, as a reader would."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

BLOCK = re.compile(
    r"(<!-- not run: [^\n]+ -->\n)?^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)
FOLDER = re.compile(r"\bin\s+`(examples/[\w-]+)`")
FILE = re.compile(r"# (\w+\.\w+)\n")
SHOWN = "-- shown --"
# Advice follows the model's estimates, which another processor may round differently.
ADVICE = re.compile(r"(?m)^(?:Next |A simpler form).*(?:\n +.*)*")


def steps_of(page):
    """Return a page's blocks as lines of one script, and the outputs that it shows."""
    text, end = page.read_text(), 0
    script, outputs, has_run = [], [], False
    for block in BLOCK.finditer(text):
        is_exempt, language, content = block.groups()
        for folder in FOLDER.findall(text[end : block.start()]):
            script.append(f"os.chdir(root / {folder!r}); sys.path.insert(0, os.getcwd())")
        end = block.end()
        if is_exempt:
            continue
        if file := FILE.match(content):
            script.append(f"save({file[1]!r}, {content[file.end() :]!r})")
        elif language in ("python", "sh"):
            shell = f"subprocess.run(['bash', '-ec', {content!r}], check=True)"
            script.append(content if language == "python" else shell)
            has_run = True
        elif language == "text" and has_run:
            script.append(f"print({SHOWN!r})")
            outputs.append(content)
        else:
            assert language == "text" or language.startswith("{"), f"{page.name}: {content}"
    return (script if has_run else []), outputs


PREAMBLE = """
import os, pathlib, subprocess, sys
root = pathlib.Path.cwd()

def save(name, text):
    path = pathlib.Path(name)
    assert not path.exists() or path.read_text() == text, f"the page's {name} is not the example's"
    path.write_text(text)
"""
PAGES = [
    each for each in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if steps_of(each)[0]
]


def without_numbers(text):
    text = re.sub(r"(time-out)s", r"\1", text)
    text = re.sub(r"p [=<] |\b[0-9a-f]{10}\b", "0", text)
    return " ".join(re.sub(r"-?\d([\d.,]*\d)?", "#", text).split())


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_examples_run_and_print_what_it_shows(page, examples):
    script, outputs = steps_of(page)
    Path("page.py").write_text("\n".join([PREAMBLE, *script]))
    done = subprocess.run(
        [sys.executable, "-u", Path("page.py").absolute()], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for shown, printed in zip(outputs, done.stdout.split(SHOWN), strict=False):
        for part in ADVICE.split(shown):
            assert without_numbers(part) in without_numbers(printed)


def test_the_references_name_every_command_and_key():
    from swarmtune.tuning.cli.arguments import _SUMMARIES
    from swarmtune.tuning.scenario.settings import Settings
    from swarmtune.tuning.targets.own.program import ProgramSpec

    def words(page):
        return set(re.findall(r"`\[?(\w+)", (ROOT / "docs" / page).read_text()))

    assert _SUMMARIES.keys() <= words("commands.md")
    assert {*Settings.model_fields, *ProgramSpec.declarable()} <= words("study-file.md")
