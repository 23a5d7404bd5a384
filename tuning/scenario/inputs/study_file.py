"""Finds and reads a study file, and makes its scenarios."""

import os
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.printable import printable
from swarmtune.algorithms.problems.filenames import PACKINGS
from swarmtune.algorithms.solvers import SOLVERS, find_solver
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.processes.code.sources import is_code
from swarmtune.tuning.scenario.built_in import built_in_scenarios
from swarmtune.tuning.scenario.fidelity import with_cheap_instances
from swarmtune.tuning.scenario.own import declared_scenarios
from swarmtune.tuning.scenario.portfolios import Listing
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import CHEAP_INSTANCES, FORMAT_VERSION, Settings
from swarmtune.tuning.scenario.splitting import split
from swarmtune.tuning.scenario.starts import with_starts
from swarmtune.tuning.text.documents import NO_FILE, Document, read_toml
from swarmtune.tuning.text.shipped import STUDIES, shipped_names


def is_study(name_or_file: str) -> bool:
    """Say whether this is a study file, or the name of a shipped study."""
    return _study_file(name_or_file) is not None


def _study_file(name_or_file: str) -> Path | None:
    path = typed_path(name_or_file)
    shipped = [STUDIES / f"{name}.toml" for name in shipped_names() if name == name_or_file.lower()]
    if shipped and is_code(path):  # The solver itself, which has the study's name.
        return shipped[0]
    # Unlike Path.is_file, this does not raise on a very long name.
    return next(filter(os.path.isfile, [path, *shipped, Path(f"{path}.toml")]), None)


def read_settings(name_or_file: str) -> tuple[Settings, Document]:
    """Read a study file or a shipped study. The document gives later errors their lines."""
    path = _study_file(name_or_file)
    if path is None and ("." in name_or_file or os.sep in name_or_file):
        raise InputError(f"there is no study file {name_or_file}")
    if path is None:
        raise InputError(unknown("study", name_or_file, shipped_names()))
    content, document = read_toml(path, [*Settings.model_fields, "based_on"], _warn_of_title)
    if "best_known" in content:  # Read again, since a value's digits say how exact it is.
        content["best_known"] = tomllib.loads(document.text, parse_float=Decimal)["best_known"]
    content.setdefault("name", study_name(path))
    if "based_on" in content:
        with document.at("based_on"):
            content = _merged(_shipped_set_up(content.pop("based_on")), content)
    if path.parent == STUDIES and "solver" in content:  # Its runs belong where the user is.
        document = document._replace(home=Path())
    return document.validate(Settings, content, FORMAT_VERSION), document


def _shipped_set_up(name: object) -> dict[str, Any]:
    """Return the keys of a shipped study of an outside solver, with those that it is based on."""
    if name not in shipped_names() or not _declares_solver(str(name)):
        known = list(filter(_declares_solver, shipped_names()))
        raise InputError(unknown("set-up in based_on", str(name), known))
    content, _ = read_toml(STUDIES / f"{name}.toml")
    if "based_on" in content:
        return _merged(_shipped_set_up(content.pop("based_on")), content)
    return content


def _declares_solver(name: str) -> bool:
    content, _ = read_toml(STUDIES / f"{name}.toml")
    return "solver" in content or "based_on" in content


def _merged(base: dict[str, Any], changes: dict[str, Any], depth: int = 2) -> dict[str, Any]:
    """Merge tables down to a solver's keys and its parameters, which are replaced whole."""
    merged = base | changes
    for key in base.keys() & changes.keys() if depth else ():
        if isinstance(base[key], dict) and isinstance(changes[key], dict):
            merged[key] = _merged(base[key], changes[key], depth - 1)
    return merged


def _warn_of_title(title: str) -> None:
    log.warning(f"{title!r} is taken as a title; begin it with # to make it a comment")


def study_name(path: Path) -> str:
    """Name a study after its file, or after its folder if the file has the usual name."""
    name = stem_of(path)
    folder = printable(path.resolve().parent.name)[:100]
    if name in ("study", "scenario") and folder.strip():
        return folder
    return name


def stem_of(path: Path) -> str:
    """Return a file's name without its suffix, and without that of any compression."""
    if path.suffix.lower() in PACKINGS:
        path = Path(path.stem)
    return printable(path.stem)[:100]


def make_scenarios(
    settings: Settings,
    finder: Finder,
    document: Document = NO_FILE,
    instances: list[str] | None = None,
    groups: Mapping[str, list[str]] | None = None,
) -> list[Scenario]:
    """Return a scenario for each solver of a study file.

    Args:
        settings: The file's settings, with any changes from the command line.
        finder: Finds the instances of built-in solvers.
        document: The file, where its paths start.
        instances: These replace the file's own, and are looked for from the current folder.
        groups: Likewise.
    """
    listing = Listing.of(settings, instances, groups)
    if settings.solver:
        scenarios = declared_scenarios(settings, document, listing)
    else:
        scenarios = _for_built_in(settings, finder, document, listing)
    with document.at("starts"):
        return [with_starts(scenario, list(settings.solver or SOLVERS)) for scenario in scenarios]


def _for_built_in(
    settings: Settings, finder: Finder, document: Document, listing: Listing
) -> list[Scenario]:
    with document.at("solvers"):
        for name in settings.solvers:
            find_solver(name)
    for name in settings.parameters:
        with document.at("parameters", name):
            find_solver(name)
    if listing.is_from_flags:
        found = listing.found(finder.find_all)
        training, unseen = split(found, None, settings.best_known, strict=False, seed=settings.seed)
    else:
        training, unseen = _instances_of(settings, finder, document, listing)
    scenarios = built_in_scenarios(settings, training, unseen, document)
    if not (items := settings.fidelity.get(CHEAP_INSTANCES)):
        return scenarios
    with document.at("fidelity"):
        cheap = finder.find_all(map(str, items), document.folder)
        return [with_cheap_instances(each, cheap) for each in scenarios]


def _instances_of(
    settings: Settings, finder: Finder, document: Document, listing: Listing
) -> tuple[list[Instance], list[Instance]]:
    def find(key: str, items: list[str]) -> list[Instance]:
        for item in items:
            if not isinstance(item, str):
                raise InputError(f"{key}: expected a file or a name in quotes, got {item}")
        return finder.find_all(items, document.folder)

    if not listing.every:
        raise document.error(
            ("instances",), "the study names no instances: give `instances = [...]` or --instances"
        )
    with document.at(listing.key):
        instances = listing.found(partial(find, listing.key))
    with document.at("unseen"):
        unseen = None if settings.unseen is None else find("unseen", settings.unseen)
    with document.at():
        return split(instances, unseen, settings.best_known, strict=True, seed=settings.seed)
