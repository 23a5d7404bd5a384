"""Finished studies and rounds of the test, a line of JSON for each, so that work can be resumed."""

from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, TypeAdapter

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.text.fingerprints import fingerprint


class Study(BaseModel):
    subject: str
    tuner: str
    seed: int
    runs: int
    solver_time: float
    seconds: float  # By the clock, with the solver's.
    winner: Values


class Tested(NamedTuple):
    cost: float  # The mean.
    failures: int


class Round(BaseModel):
    subject: str
    number: int
    tested: dict[str, Tested]  # Under each configuration's fingerprint.

    def of(self, configuration: Values) -> Tested:
        return self.tested[fingerprint(configuration)]


_RECORD: TypeAdapter[Study | Round] = TypeAdapter(Study | Round)


class Results:
    """One scenario's. Several commands may add to a file at once."""

    def __init__(self, file: Path, subject: str) -> None:
        self._file, self.subject = file, subject
        file.touch()

    def add(self, record: Study | Round) -> None:
        with self._file.open("a") as file:
            file.write(record.model_dump_json() + "\n")

    def studies(self) -> dict[tuple[str, int], Study]:
        """Under their tuners and seeds."""
        return {(each.tuner, each.seed): each for each in self._read() if isinstance(each, Study)}

    def rounds(self) -> dict[int, Round]:
        """The latest with each number."""
        return {each.number: each for each in self._read() if isinstance(each, Round)}

    def _read(self) -> list[Study | Round]:
        records = map(_RECORD.validate_json, self._file.read_text().splitlines())
        return [each for each in records if each.subject == self.subject]
