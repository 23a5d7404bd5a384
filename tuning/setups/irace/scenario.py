"""The scenario file: which of its keys we follow, refuse or have no use for."""

import difflib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.setups.irace.lines import Line, text_of
from swarmtune.tuning.space.expression import Expression
from swarmtune.tuning.space.operations import as_text
from swarmtune.tuning.space.parsing import STRING

_FOLLOWED = """parameterFile execDir targetRunner targetRunnerLauncher targetRunnerLauncherArgs
    targetCmdline targetRunnerTimeout targetRunnerRetries trainInstancesDir trainInstancesFile
    testInstancesDir testInstancesFile instances testInstances configurationsFile forbiddenFile
    forbiddenExps digits maxExperiments minExperiments seed deterministic sampleInstances parallel
    boundMax minMeasurableTime scenarioFile"""
# They steer irace's own search, test or log, and no run depends on them.
_UNUSED = """elitist elitistLimit elitistNewInstances mu nbIterations nbConfigurations
    nbExperimentsPerIteration minNbSurvival softRestart softRestartThreshold postselection
    budgetEstimation loadBalancing debugLevel quiet firstTest eachTest confidence testType blockSize
    testNbElites testIterationElites logFile cappingType cappingAfterFirstTest boundType boundPar
    boundDigits boundAsTimeout"""
_REFUSED = {
    "maxTime": "give the budget as maxExperiments",
    "capping": "every run gets the whole bound; set capping = 0",
    "targetEvaluator": "the runner itself must print the cost",
    "targetRunnerParallel": "use parallel, or --scheduler",
    "targetRunnerData": "the runner must be a program",
    "repairConfiguration": "forbid such configurations, or repair them in the runner",
    "initConfigurations": "list them in a configurationsFile",
    "parameters": "declare them in a parameterFile",
    "recoveryFile": "a study resumes from its own ledger",
    "batchmode": "for a cluster, use --scheduler",
    "mpi": "for a cluster, use --scheduler",
    "aclib": "the runner must print a cost, and perhaps a time",
}
_KEYS = [*_FOLLOWED.split(), *_UNUSED.split(), *_REFUSED]
_TELLING = [key for key in _KEYS if not key.islower()]
_PIECE = re.compile(rf"{STRING}|#.*|[^\"'#()\n;]+|[\s\S]")


def is_scenario(path: Path) -> bool:
    if ".toml" in (suffix.lower() for suffix in path.suffixes) or not os.path.isfile(path):  # noqa: PTH113
        return False
    pattern = rf"^\s*({'|'.join(_TELLING)})\s*(=|<-)"
    return path.stem.lower() == "scenario" or bool(re.search(pattern, text_of(path), re.MULTILINE))


class Scenario:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[str, Line] = {}
        self._values: dict[str, Any] = {}
        self.found_beside = False  # Whether a usual file was found only beside the scenario.
        for line in _statements(path):
            with line.blamed():
                key, value = _assignment(line.text)
            self.lines[key], self._values[key] = line, value
        for key, advice in _REFUSED.items():
            if self._values.get(key) not in (None, "", "0", 0):
                raise self.error(key, f"{key} is not supported: {advice}")
        if unused := [key for key in _UNUSED.split() if self._values.get(key) not in (None, "")]:
            log.warning(f"only irace's own search and log use these keys: {', '.join(unused)}")

    def has(self, key: str) -> bool:
        return self._values.get(key) is not None

    def error(self, key: str, complaint: str) -> InputError:
        line = self.lines.get(key)
        return line.error(complaint) if line else InputError(f"{self.path}: {complaint}")

    def number(self, key: str, usual: float, most: float, whole: bool = True) -> Any:
        given = self._values[key] if self.has(key) else usual
        try:
            number = float(given)
        except (TypeError, ValueError):
            number = -1
        if not 0 <= number <= most or (whole and number % 1):
            kind, shown = "a whole number" if whole else "a number", self.lines[key].text
            raise self.error(key, f"{key} must be {kind} from 0 to {most:,.0f}, got `{shown}`")
        return int(number) if whole else number

    def text(self, key: str) -> str:
        if self.has(key) and not isinstance(self._values[key], str):
            raise self.error(key, f"{key} must be a text in quotes")
        return self._values.get(key) or ""

    def texts(self, key: str) -> list[Line]:
        values = (
            self._values[key]
            if isinstance(self._values.get(key), list)
            else [self._values.get(key)]
        )
        return [
            self.lines[key]._replace(text=as_text(each))
            for each in values
            if each not in (None, "")
        ]

    def file(self, key: str, usual: str = "", is_program: bool = False) -> Path | None:
        """As in irace, a written path starts from the scenario, and a usual one from here."""
        if not (written := self.text(key)):
            if not usual:
                return None
            if not Path(usual).exists() and (self.path.parent / usual).exists():
                self.found_beside = True
                return self.path.parent / usual
            if not Path(usual).exists():
                raise self.error(key, f"{key} is not set, and there is no ./{usual}")
            return Path(usual)
        if is_program and os.sep not in written and (found := shutil.which(written)):
            return Path(found)
        if not os.path.exists(path := self.path.parent / typed_path(written)):  # noqa: PTH110
            raise self.error(key, f"{key}: there is no {path}")
        return path


def _statements(path: Path) -> Iterator[Line]:
    """Without comments. One goes on over a line's end while a bracket is open."""
    text, depth, number, first = "", 0, 1, 1
    for piece in _PIECE.findall(text_of(path) + "\n"):
        if piece in "\n;" and depth <= 0 and not text.rstrip().endswith(("=", "<-")):
            if text.strip():
                yield Line(path, first, text.strip())
            text, depth = "", 0
        elif not piece.startswith("#"):
            first = first if text.strip() else number
            text, depth = text + piece, depth + (piece == "(") - (piece == ")")
        number += piece.count("\n")
    if text.strip():
        yield Line(path, first, text.strip())


def _assignment(text: str) -> tuple[str, Any]:
    if not (match := re.fullmatch(r"([\w.]+)\s*(?:=|<-)(.*)", text, re.DOTALL)):
        found = text.partition("\n")[0][:60]
        raise InputError(f"expected `key = value`, found `{found}`; R code is not supported")
    key, value = match[1], match[2].strip()
    if re.match(r"function\s*\(", value):
        advice = _REFUSED.get(key, "the runner must be a program")
        raise InputError(f"{key} is an R function, which is not supported: {advice}")
    if key not in _KEYS and not key.startswith("."):
        nearest = difflib.get_close_matches(key, _KEYS, n=1)
        raise InputError(
            f"unknown key {key!r}" + "".join(f"; did you mean {each!r}?" for each in nearest)
        )
    try:
        return key, Expression(value, ()).value({})
    except InputError as error:
        if key in _REFUSED:
            raise InputError(f"{key} is not supported: {_REFUSED[key]}") from None
        raise InputError(f"{key} must be a plain value, since R code is not run; {error}") from None
