"""Finds the files that hold an own solver's code, without running any of them."""

import ast
import contextlib
import itertools
import os
import re
import shutil
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import PathFinder
from pathlib import Path

import swarmtune
from swarmtune.tuning.text.shipped import ROOT

_CODE = re.compile(
    r"\.(py|pyz|sh|bash|awk|r|jl|jar|class|pl|rb|js|mjs|ts|lua|tcl|m|mzn|mod|gms|so|exe|dll)$",
    re.IGNORECASE,
)
_SETTINGS = re.compile(r"\.(cfg|conf|ini|toml|ya?ml)$")
_EXECUTABLE = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")
# They differ from node to node of a cluster, and the script is what matters.
_INTERPRETER = re.compile(r"(python|pypy|Rscript|java|julia|node|perl|ruby|lua|\w{0,2}sh)[\d.]*")
_SYSTEM = ("/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/", "/usr/lib/")
_OURS = [
    ROOT.resolve() / "algorithms",
    ROOT.resolve() / "tuning",
    Path(swarmtune.__file__).resolve().parent,
]
_PYTHON = Path(sysconfig.get_path("stdlib")).resolve()
_LARGEST_SCRIPT = 2**20


def is_library(file: Path) -> bool:
    """Say whether a file is part of an installed package, of Python or of swarmtune."""
    whole = file.resolve()
    return _is_in_packages(whole) or is_part_of_python_or_ours(whole)


def is_part_of_python_or_ours(file: Path) -> bool:
    """Say whether a resolved path is part of Python's standard library or of swarmtune."""
    if any(map(file.is_relative_to, _OURS)):
        return True
    return file.is_relative_to(_PYTHON) and not _is_in_packages(file)


def _is_in_packages(file: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def module_files(module: str, folders: Sequence[Path | str]) -> list[Path]:
    """Return the files of a module and of the packages around it, as found in these folders."""
    files, places = [], [str(folder) for folder in folders]
    for part in filter(None, module.split(".")):
        if part in ("algorithms", "tuning"):  # A checkout has these too, but the user's are meant.
            places = [place for place in places if Path(place, part).resolve() not in _OURS]
        found = PathFinder.find_spec(part, places)
        if not found:
            break
        if found.origin:
            files.append(Path(found.origin))
        # A namespace package would look its folders up again, under a name that it lacks here.
        places = [str(Path(place, part)) for place in places if Path(place, part).is_dir()]
    return files


def function_files(reference: str, folder: Path) -> list[Path]:
    """Return the files that a reference such as `file.py:name` stands for."""
    place = reference.rpartition(":")[0]
    return [folder / place] if place.endswith(".py") else module_files(place, [folder, *sys.path])


def command_files(words: Sequence[str], folder: Path) -> Iterator[Path]:
    """Yield a command's program, and the scripts and settings among its arguments."""
    program = words[0] if os.sep in words[0] else shutil.which(words[0])
    is_usual = not program or program.startswith(_SYSTEM)
    if program and not is_usual and not _INTERPRETER.fullmatch(Path(program).name):
        yield folder / program
    for before, word in itertools.pairwise(words):
        if before == "-m":
            yield from module_files(word, [folder])
        for part in {word, *re.split(r"[\s=:;]", word)}:
            if is_code(folder / part) or _SETTINGS.search(part):
                yield folder / part


def with_dependencies(files: Iterable[Path], folder: Path) -> list[Path]:
    """Add the user's modules that Python files import, and the code that scripts name."""
    found: set[Path] = set()
    waiting = list(files)
    while waiting:
        file = Path(os.path.normpath(waiting.pop().absolute()))
        if file not in found and os.path.isfile(file):  # noqa: PTH113
            found.add(file)
            waiting += (each for each in _named_in(file, folder) if not is_library(each))
    return sorted(found)


def _named_in(file: Path, folder: Path) -> Iterator[Path]:
    """Yield the modules that a script imports, and the code whose path stands in it."""
    try:
        content = file.read_bytes() if file.stat().st_size < _LARGEST_SCRIPT else b""
    except OSError:
        return
    if b"\0" in content or _SETTINGS.search(file.name):
        return
    text = content.decode(errors="replace")
    is_python = file.suffix == ".py" or "python" in text.partition("\n")[0]
    nodes = _syntax_nodes(content) if is_python else []
    yield from _imported(nodes, file, folder)
    words = _words_in_strings(nodes) if nodes else _words_in_script(text)
    for word in words:
        # After a variable, as in $HERE/solver, a relative path looks absolute.
        for place in (file.parent / word.lstrip("/"), folder / word.lstrip("/"), folder / word):
            is_systems = str(place).startswith(_SYSTEM) or _INTERPRETER.fullmatch(place.name)
            if not is_systems and is_code(place):
                yield place


def _syntax_nodes(source: bytes) -> list[ast.AST]:
    """Return all nodes of Python's syntax tree, or none if the source cannot be parsed."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return []


def _words_in_strings(nodes: list[ast.AST]) -> set[str]:
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    words: set[str] = set()
    for node in nodes:
        if id(node) in docstrings:
            continue
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            words.update(node.value.split())
    return words


def _words_in_script(text: str) -> set[str]:
    """Return what may be a path in a shell's script or the like: bare words, and quoted ones."""
    without_comments = re.sub(r"(?m)^\s*#.*", "", text)
    bare = re.findall(r"[\w./+-]+", without_comments)
    quoted = re.findall(r"""["'](?:\$\{?\w+\}?)?([\w./+ -]+)["']""", text)
    return {*bare, *quoted}


def _imported(nodes: list[ast.AST], file: Path, folder: Path) -> Iterator[Path]:
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, package = getattr(node, "level", 0), getattr(node, "module", None) or ""
            roots = list(file.parents[level - 1 : level]) if level else [file.parent, folder]
            for name in node.names:
                yield from module_files(f"{package}.{name.name}", roots)


def is_code(path: Path) -> bool:
    """Say whether a file is a script or a program, by its suffix or its first bytes."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(_CODE.search(path.name)) or file.read(4).startswith(_EXECUTABLE)
    return False
