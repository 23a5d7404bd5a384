"""Turns what a user names (a file, a folder, a glob, a set or a name) into instances."""

import contextlib
import fnmatch
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from swarmtune.algorithms.core.structure import Reals
from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.problems import (
    Contents,
    find_problem,
    instance_names,
    named_instance,
    read_contents,
)
from swarmtune.algorithms.problems.filenames import (
    is_aside,
    is_like_output,
    read_among,
    unpacked_name,
)
from swarmtune.algorithms.problems.layouts import AmbiguityError
from swarmtune.algorithms.problems.numbers import read_numbers
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.listing import (
    files_below,
    instance_name,
    instances_among,
    matches_of,
)
from swarmtune.tuning.instances.own.objective_instances import objectives_in
from swarmtune.tuning.instances.public.bundled import BUNDLED
from swarmtune.tuning.instances.public.catalogue import Entry, catalogue, download_folder
from swarmtune.tuning.instances.public.recognising import recognise, recognise_all


class Finder:
    """Looks up names in the data folders, `SWARMTUNE_DATA`, the cache, then among the bundled.

    Args:
        data_dirs: Folders to search first.
        download: Fetch a public instance that is not on this machine.
        problem: The problem, and perhaps the layout, as which files are read.
        tested: An export's fingerprints, which tell how its files were read.
    """

    def __init__(
        self,
        data_dirs: Sequence[Path] = (),
        download: bool = False,
        problem: str | None = None,
        tested: Collection[str] = (),
    ) -> None:
        from_environment = os.environ.get("SWARMTUNE_DATA", "").split(os.pathsep)
        given = [(typed_path(folder), "--data-dir") for folder in data_dirs]
        given += [(typed_path(text), "SWARMTUNE_DATA") for text in from_environment if text]
        for folder, origin in given:
            if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises on a long name.
                raise InputError(f"{origin}: there is no folder {folder}")
        if problem:
            find_problem(problem)
        self._roots = [folder for folder, _ in given] + [download_folder()]
        self._download, self._problem, self._tested = download, problem, tested
        self._listings: dict[Path, dict[str, list[Path]]] = {}
        self._read: dict[Path, list[Instance]] = {}

    def find_all(self, items: Iterable[str], base: Path = Path()) -> list[Instance]:
        """Find the instances that these items name. Relative paths start from `base`."""
        # A shell expands a glob before we see it, solutions and all.
        items = list(items)
        aside = [item for item in items if self._is_no_instance(base / item)]
        if aside and len(aside) < len(items):
            log.warning(f"skipped what is no instance: {', '.join(aside)}")
            items = [item for item in items if item not in aside]
        return [instance for item in items for instance in self.find(item, base)]

    def find(self, item: str, base: Path = Path()) -> list[Instance]:
        """Find the instances of a file, a folder, a glob, a set, a name or `file.py:objective`."""
        if not item.strip():
            raise InputError("an instance's name is empty")
        file, _, variable = item.rpartition(":")
        if file.endswith(".py") or item.endswith(".py"):
            if not (file.endswith(".py") and variable):
                raise InputError(f"name the objective in {item}, as in objective.py:problem")
            return objectives_in(base, typed_path(file), variable)
        for folder in (base, *self._roots):
            path = folder / typed_path(item)
            # A set keeps its meaning even where some folder has its name.
            if os.path.exists(path) and not (path.is_dir() and item in catalogue().sets):  # noqa: PTH110
                return self._read_all(item, [path]) if path.is_dir() else self.read(path)
            if not self._is_path(item):
                break
        members = catalogue().sets.get(item.lower())
        if members:
            if not members[0].problem:
                raise InputError(f"{item} is a set of data files; see `swarmtune list problems`")
            return [instance for entry in members for instance in self.named(entry.name)]
        if any(wildcard in item for wildcard in "*?[") and not self.files_named(item):
            return self._matching(item, base)
        if self._is_path(item):
            raise InputError(f"there is no file or folder {base / item}")
        return self.named(item)

    def read(self, path: Path) -> list[Instance]:
        """Read one file's instances, once."""
        if path not in self._read:
            self._read[path] = recognise_all(path, self._contents(path))
        return self._read[path]

    def files_named(self, name: str) -> list[list[Path]]:
        """List the files of this name under each data folder that has any."""
        found = (self._listing(root).get(name.lower()) for root in self._roots)
        return [paths for paths in found if paths]

    def official_numbers(self, set_name: str, file: str) -> Reals:
        """Read a public data file, such as a CEC function's shifts, from a true copy of it."""
        (entry,) = [entry for entry in catalogue().sets[set_name] if entry.file == file]
        found = [path for paths in self.files_named(file) for path in paths]
        for path in found:
            if entry.is_in(path):
                return read_numbers(path)
        if self._download:
            members = catalogue().sets[set_name]  # They come in one archive.
            return read_numbers(_fetch(members)[members.index(entry)])
        if found:
            raise _missing(f"{found[0]} differs from the official file", entry)
        raise _missing(f"the data file {file} is not on this machine", entry)

    def named(self, name: str) -> list[Instance]:
        """Find instances by name. It never loads code, so the name may come from an export."""
        by_folder = self.files_named(name)
        if by_folder:
            paths = by_folder[0]
            if len({tuple(each.fingerprint for each in self.read(path)) for path in paths}) > 1:
                listed = ", ".join(map(str, paths))
                raise InputError(f"{name} could be any of {listed}, which differ; give a path")
            return self.read(paths[0])
        if name.lower() in BUNDLED:
            return [recognise(name.lower(), BUNDLED[name.lower()]())]
        if data := named_instance(name.lower(), self.official_numbers):
            if data.optimum:
                return [Instance(name.lower(), data, data.optimum, known_as=name.lower())]
            return [recognise(name.lower(), data)]
        if entry := catalogue().by_name(instance_name(Path(name))):
            return [self._public(entry)]
        for root in self._roots:
            if os.path.isdir(root / name):  # noqa: PTH112
                raise InputError(f"{name} is a folder under {root}; write it as {name}/")
        names = [*catalogue().instance_names, *catalogue().sets, *instance_names()]
        raise InputError(unknown("instance or file", name, names, "see `swarmtune data list`"))

    def _contents(self, path: Path) -> Contents:
        try:
            return read_contents(path, self._problem, self._tested or catalogue().fingerprints)
        except AmbiguityError:
            if self._tested:  # An export may have tested only some of a file's instances.
                with contextlib.suppress(InputError):
                    some = read_contents(path, self._problem, self._tested, skips_ambiguous=True)
                    if some:
                        return some
            raise

    def _is_no_instance(self, path: Path) -> bool:
        if path.suffix == ".py" or not os.path.isfile(path):  # noqa: PTH113
            return False
        if is_like_output(path) and not is_aside(path):
            try:
                self.read(path)
            except InputError as error:
                return not isinstance(error, AmbiguityError)
        return is_aside(path)

    def _public(self, entry: Entry) -> Instance:
        """Find a public instance in a file that holds several, or that is yet to be fetched."""

        def places() -> Iterator[Path]:
            for paths in self.files_named(entry.file):
                yield from paths
            if self._download:
                yield from _fetch([entry])

        for path in places():
            for instance in self.read(path):
                if instance.fingerprint == entry.fingerprint:
                    return replace(instance, name=entry.name)
        raise _missing(f"the instance {entry.name} is not on this machine", entry)

    def _matching(self, pattern: str, base: Path) -> list[Instance]:
        for folder in (base, *self._roots):
            if found := matches_of(pattern, folder):
                return self._read_all(pattern, found)
        if names := fnmatch.filter(instance_names(), pattern.lower()):  # Not their data files.
            return [instance for name in names for instance in self.named(name)]
        for root in self._roots:
            listing = self._listing(root)
            if names := fnmatch.filter(listing, pattern.lower()):
                return self._read_all(pattern, [path for name in names for path in listing[name]])
        public = map(str.lower, catalogue().instance_names)
        if names := fnmatch.filter(public, pattern.lower()):
            return [instance for name in names for instance in self.named(name)]
        raise InputError(f"no instance matches {pattern}")

    def _read_all(self, item: str, paths: list[Path]) -> list[Instance]:
        files = dict.fromkeys(instances_among(list(dict.fromkeys(paths))))
        by_file = read_among(files, self.read)
        instances = [instance for found in by_file.values() for instance in found]
        if not instances:
            raise InputError(f"{item} holds no instance")
        return instances

    def _listing(self, root: Path) -> dict[str, list[Path]]:
        """Index a data folder's files by every name that they answer to, in lower case."""
        if root not in self._listings:
            listing = self._listings[root] = {}
            for path in sorted(files_below(root)):
                for name in {path.name, unpacked_name(path), instance_name(path)}:
                    listing.setdefault(name.lower(), []).append(path)
        return self._listings[root]

    @staticmethod
    def _is_path(item: str) -> bool:
        return "/" in item or os.sep in item


def _fetch(entries: Sequence[Entry]) -> list[Path]:
    from swarmtune.tuning.instances.public.download import fetch  # Its libraries load slowly.

    return fetch(entries)


def _missing(complaint: str, entry: Entry) -> InputError:
    return InputError(
        f"{complaint}. Fetch its set with\n  swarmtune data fetch {entry.set}\n"
        "or name a folder that holds it in SWARMTUNE_DATA, or with --data-dir"
    )


def named_apart(instances: list[Instance]) -> list[Instance]:
    """Give different instances of one name different names, by folder or else by fingerprint."""
    return _rename_clashing(_rename_clashing(instances, _with_folder), _with_fingerprint)


def _rename_clashing(
    instances: list[Instance], rename: Callable[[Instance], str]
) -> list[Instance]:
    distinct = {(instance.name, instance.fingerprint) for instance in instances}
    counts = Counter(name for name, _ in distinct)
    return [
        replace(instance, name=rename(instance)) if counts[instance.name] > 1 else instance
        for instance in instances
    ]


def _with_folder(instance: Instance) -> str:
    if not instance.path:
        return instance.name
    return f"{instance.path.absolute().parent.name}/{instance.name}"


def _with_fingerprint(instance: Instance) -> str:
    return f"{instance.name} {instance.fingerprint[:6]}"
