"""Gets the instances out of a file: a text, a workbook, or an archive of those."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import FILE_BYTES, SHEET_CELLS
from swarmtune.algorithms.problems.archives import members_of
from swarmtune.algorithms.problems.facility_location.table import LAYOUT, find_delimiter
from swarmtune.algorithms.problems.filenames import is_aside, is_folder_aside, skipping_a_list
from swarmtune.algorithms.problems.formats import parse
from swarmtune.algorithms.problems.layouts import Readings
from swarmtune.algorithms.problems.text import ZIP_MARKS, as_text, read_bytes
from swarmtune.algorithms.problems.workbook import is_document, sheets_of

Instances = dict[str, Instance]


@dataclass(frozen=True)
class Reader:
    problem: str | None
    layout: str
    known: Container[str]

    def file(self, path: Path) -> Instances:
        content = read_bytes(path)
        members = members_of(content, path)
        if members is None:
            return self._text(as_text(content, path), path)
        if is_document(members):
            return self._workbook(members, len(content), path, SHEET_CELLS)
        return self._archive(members, path)

    def _archive(self, members: Mapping[str, bytes], path: Path) -> Instances:
        # Its workbooks unpack in turn, and share the limits.
        shares = max(1, sum(content.startswith(ZIP_MARKS) for content in members.values()))
        instances: Instances = {}
        for name, content in members.items():
            member, place = PurePosixPath(name), path / name
            if is_aside(member) or any(map(is_folder_aside, member.parent.parts)):
                continue
            with skipping_a_list(member):
                if (inner := members_of(content, place, FILE_BYTES // shares)) is None:
                    found = self._text(as_text(content, place), place)
                elif is_document(inner):
                    found = self._workbook(inner, len(content), place, SHEET_CELLS // shares)
                else:
                    raise InputError(f"{place}: an archive within an archive; unpack the outer one")
                instances |= {f"{name} {label}".strip(): each for label, each in found.items()}
        if not instances:
            raise InputError(
                f"{path}: the archive {'holds no instance' if members else 'is empty'}"
            )
        return instances

    def _workbook(
        self, members: Mapping[str, bytes], size: int, path: Path, cells: int
    ) -> Instances:
        """Each sheet with a cost table is an instance."""
        instances = {
            name: instance
            for name, text in sheets_of(members, size, path, cells).items()
            if find_delimiter(text)
            for instance in self._text(text, path / name).values()
        }
        if not instances:
            raise InputError(f"{path}: no sheet holds an instance; {LAYOUT}")
        return _unlabelled_if_alone(instances)

    def _text(self, text: str, path: Path) -> Instances:
        found = parse(text, path, self.problem)
        return _unlabelled_if_alone(
            {
                label: each.chosen(self.layout, self.known) if isinstance(each, Readings) else each
                for label, each in (found if isinstance(found, Mapping) else {"": found}).items()
            }
        )


def _unlabelled_if_alone(instances: Instances) -> Instances:
    return instances if len(instances) > 1 else {"": next(iter(instances.values()))}
