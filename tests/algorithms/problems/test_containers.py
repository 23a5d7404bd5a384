"""Zip archives and workbooks."""

import io
import re
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems import read_instance, read_instances, reading
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.targets.replay.instances import found_instance
from tests.samples import sample_with_text
from tests.support import write

ROWS = [["site", "fixed cost", "Ayr", "Bath"], ["Leeds", 7500, 7.125, 30], ["Köln", 1200, 4, 1050]]
SHEET = "xl/worksheets/sheet1.xml"
(ONE, ONE_TEXT), (TWO, TWO_TEXT) = (sample_with_text("knapsack", size) for size in (4, 5))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, method)
    return content.getvalue()


def workbook(**sheets):
    """Its parts by their names."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "Old" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}


BOOK = workbook(Costs=ROWS)


def edited(old, new):
    sheet, count = re.subn(old, new, BOOK[SHEET], count=1)
    assert count
    return zipped(BOOK | {SHEET: sheet})


@pytest.mark.parametrize(
    "content",
    [
        zipped(BOOK),
        zipped(workbook(Costs=[["Plants,\n2024"], [], *([None, *row] for row in ROWS)])),
        zipped(workbook(Costs=[[None, "Leeds", "Köln"], *list(zip(*ROWS, strict=True))[1:]])),
        zipped(workbook(Notes=[["Ask Ann"]], Costs=ROWS, Old=ROWS[:2])),
        edited(b'ref="A1:D3"', b'ref="A1:C2"'),
        edited(b"<v>7500</v>", b"<f>75*100</f><v>7500</v>"),
        zipped({"deep/costs.xlsx": zipped(BOOK)}),
    ],
    ids=["plain", "margins", "turned", "other sheets", "wrong extent", "formula", "in an archive"],
)
def test_a_workbook_gives_its_cost_table(content):
    instance = read_instance(write("costs.xlsx", content))
    assert instance.facility_names == ("Leeds", "Köln")
    assert instance.fixed_costs.tolist() == [7500, 1200]
    assert instance.service_costs.tolist() == [[7.125, 30], [4, 1050]]


def test_each_sheet_with_a_table_is_an_instance():
    write("costs.xlsx", zipped(workbook(North=ROWS, South=ROWS[:2])))
    found = [(instance.name, instance.data.size) for instance in Finder().find("costs.xlsx")]
    assert found == [("costs.xlsx#North", 2), ("costs.xlsx#South", 1)]


def test_an_archive_is_read_like_a_folder():
    files = {"set/a.txt": ONE_TEXT, "set/a.opt": "123", "other/b": TWO_TEXT, "set/b.opt": "7"}
    aside = "README", "set/a.sol", "__MACOSX/set/a.txt", "set/optima.txt"
    write("set.zip", zipped(files | dict.fromkeys(aside, "Some words")))
    first, second = Finder().find("set.zip")
    assert (first.name, first.fingerprint) == ("set.zip#a", ONE.fingerprint)
    assert (second.name, second.fingerprint) == ("set.zip#b", TWO.fingerprint)
    assert (first.shown(first.best_known.value), second.best_known) == (123, None)


def test_an_instance_in_an_archive_is_not_dropped_for_its_suffix():
    write("set.zip", zipped({"a": ONE_TEXT, "b.out": TWO_TEXT, "c.out": "Done"}))
    assert [instance.name for instance in Finder().find("set.zip")] == [
        "set.zip#a",
        "set.zip#b.out",
    ]


def test_a_public_instance_in_an_archive_is_found_again_for_a_replay(data):
    write("mine.zip", zipped({"copy": (data / "uflp/orlib/cap71.txt").read_text()}))
    (instance,) = Finder().find("mine.zip")
    record = InstanceRecord.of(instance).model_copy(update=instance.origin(Path()))
    assert (record.name, found_instance(record, Finder()).path) == ("cap71", Path("mine.zip"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "the archive is empty"),
        (zipped({"a.sol": "1"}), "the archive holds no instance"),
        (zipped({"a": ONE_TEXT, "b": "FILE: b\n2 2 0\n"}), "/b, line 2: "),
        (zipped({"a.zip": zipped({"a": ONE_TEXT})}), "an archive within an archive"),
        (zipped({"a": ONE_TEXT}, zipfile.ZIP_LZMA), "unusual compression"),
        (zipped({"a": ONE_TEXT})[:-30], "damaged"),
        (zipped({"[Content_Types].xml": "<Types/>"}), "cannot be read as a workbook"),
        (zipped(workbook(Costs=[["rent", 1]])), "no sheet holds an instance; .* 'fixed cost'"),
        (edited(b"<v>30</v>", b"<f>5*6</f>"), "Costs, line 2, column 'Bath': .* found nothing"),
        (zipped(workbook(Costs=[ROWS[0], ["Hull", "7.500", 1, 2]])), "decimals or thousands"),
        (edited(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "entities"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save the sheet as CSV"),
    ],
    ids=range(12),
)
def test_what_is_wrong_is_named(content, message):
    with pytest.raises(InputError, match=f"^file.*{message}"):
        read_instances(write("file", content))


def stating(size, content):
    """With another size in the archive's directory, for its last file."""
    start = content.rindex(b"PK\x01\x02") + 24
    return content[:start] + size.to_bytes(4, "little") + content[start + 4 :]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: stating(2**31, zipped({"a": "1"})), "limit"),
        (lambda: stating(2**31, zipped(BOOK)), "limit"),
        (lambda: stating(9, zipped({"a": b"0" * 2**25})), "damaged"),
        (lambda: zipped(dict.fromkeys(map(str, range(10_001)), ""), zipfile.ZIP_STORED), "limit"),
        (lambda: edited(b"</sheetData>", b"<a/>" * 2**20 + b"</sheetData>"), "limit of 100 times"),
        (lambda: edited(b'<row r="3"', b'<row r="999999999"'), "limit"),
        (
            lambda: edited(b"</sheetData>", b'<row><c r="XFD9"/></row>' * 9 + b"</sheetData>"),
            "limit",
        ),
    ],
    ids=["archive", "workbook", "understated", "files", "elements", "rows", "columns"],
)
def test_what_is_past_a_limit_is_refused_without_being_held(content, message, monkeypatch):
    monkeypatch.setattr(reading, "SHEET_CELLS", 20_000)
    path = write("huge", content())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_instances(path)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


@settings(max_examples=200)
@given(
    st.sampled_from([None, SHEET, "xl/workbook.xml"]),
    st.integers(0, 9999),
    st.binary(min_size=1, max_size=4) | st.text('<>"/019.-eA', min_size=1).map(str.encode),
)
def test_damage_gives_instances_or_our_own_error(part, place, replacement):
    content = BOOK[part] if part else zipped({"a": ONE_TEXT, "b": TWO_TEXT})
    start = place % len(content)
    content = content[:start] + replacement + content[start + len(replacement) :]
    try:
        found = read_instances(write("file", zipped(BOOK | {part: content}) if part else content))
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert all(each.size for each in found.values())
