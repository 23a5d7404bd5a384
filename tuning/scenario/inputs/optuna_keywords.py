"""Reads the keywords that `tune` shares with Optuna's `create_study` and `optimize`."""

from typing import Any

import optuna
from optuna.study import StudyDirection

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.ledger.records import STUDY_MARK

_DIRECTIONS = {"minimize": False, "maximize": True}  # Whether each maximises.
_SYNONYMS = {"study_name": "name", "n_jobs": "workers"}
_UNWANTED = {
    "pruner": "the race drops poor candidates",
    "load_if_exists": "the same call again always resumes",
    "catch": "a run that raises always counts as a failed one",
    "gc_after_trial": "each run has a process of its own",
    "show_progress_bar": "a terminal always has one",
    "callbacks": "none is called; open_study and storage show a study as it runs",
    "directions": "trade_off names a second objective, among the numbers that you return",
}


def in_our_terms(keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of `tune` with a study file's keys in place of Optuna's."""
    keywords = dict(keywords)
    for key in keywords.keys() & _UNWANTED.keys():
        raise InputError(f"leave out {key}, since {_UNWANTED[key]}")
    if keywords.get("n_jobs") == -1:  # Every core, as without it.
        del keywords["n_jobs"]
    for theirs, ours in _SYNONYMS.items():
        if theirs in keywords and keywords.get(ours) is not None:
            raise InputError(f"give {theirs} or {ours}, which mean the same")
        if theirs in keywords:
            keywords[ours] = keywords.pop(theirs)
    stated = {"maximise": keywords["maximise"]} if keywords.get("maximise") is not None else {}
    if (direction := keywords.pop("direction", None)) is not None:
        stated["direction"] = _maximises(direction)
    if isinstance(earlier := keywords.get("warm_start"), optuna.Study):
        if len(earlier.directions) > 1:
            raise InputError("warm_start has several objectives, and a study here has one")
        if STUDY_MARK not in earlier.user_attrs:  # Ours may minimise an error instead.
            stated["the study in warm_start"] = _maximises(earlier.direction)
    if len(set(map(bool, stated.values()))) > 1:
        told = (f"{key} {'maximises' if each else 'minimises'}" for key, each in stated.items())
        raise InputError(f"the directions disagree: {', but '.join(told)}")
    if any(stated.values()):
        keywords["maximise"] = next(iter(stated.values()))
    return keywords


def _maximises(direction: Any) -> bool:
    word = direction.name if isinstance(direction, StudyDirection) else str(direction)
    word = word.lower().replace("ise", "ize")
    if word not in _DIRECTIONS:
        raise InputError(unknown("direction", str(direction), _DIRECTIONS))
    return _DIRECTIONS[word]
