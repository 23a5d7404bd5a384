"""The file of finished studies, with a line of JSON for each, so that work can be resumed."""

import math
from collections import defaultdict
from collections.abc import Container
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from benchmarks.delivered.studies import DEFAULT, OURS, PEERS, Study, Terms
from swarmtune.algorithms.core.parameters import Values

Studies = dict[str, Study[Any]]  # On the same terms, by tuner.
Found = dict[Terms, Studies]

# A table's study is scored at once. A solver's keeps its configurations for the test.
_STUDY: TypeAdapter[Study[Any]] = TypeAdapter(Study[float] | Study[Values])


def add(file: Path, study: Study[Any]) -> None:
    """Append a study. Several processes may do so at once."""
    with file.open("a") as stream:
        stream.write(study.model_dump_json() + "\n")


def latest_studies(file: Path) -> Found:
    found: Found = defaultdict(dict)
    for study in map(_STUDY.validate_json, file.read_text().splitlines()):
        found[study.terms][study.tuner] = study
    return found


def valid(studies: Studies) -> Studies:
    """Leave out the study of any peer that was given fewer runs than ours has made."""
    our_runs = studies[DEFAULT].runs if DEFAULT in studies else math.inf
    return {
        tuner: study
        for tuner, study in studies.items()
        if tuner not in PEERS or study.budget >= our_runs
    }


def forget_ours(file: Path, chosen: Container[Terms]) -> None:
    """Take our studies on the chosen terms out of the file."""
    kept = []
    for line in file.read_text().splitlines(keepends=True):
        study = _STUDY.validate_json(line)
        if study.tuner not in OURS or study.terms not in chosen:
            kept.append(line)
    draft = file.with_name(f"{file.name}.draft")
    draft.write_text("".join(kept))
    draft.replace(file)
