"""The other problems' files, as people have them."""

import io
import re
import tarfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems import read_instance, read_instances
from swarmtune.tuning.instances.finding import Finder
from tests.samples import SAMPLES, lines, sample_with_text
from tests.support import SAVINGS, orlib_text, random_instance, write

LAYOUTS = {
    "tabs": lambda text: re.sub(r"(?<=\d) (?=\d)", "\t", text),
    "title": lambda text: "From my supervisor\n# as of May\n" + text,
    "a number a line": lambda text: re.sub(
        r"(?m)^[\d. ]+$", lambda row: row[0].replace(" ", "\n"), text
    ),
    "joined lines": lambda text: re.sub(
        r"(?m)^([\d. ]+\n)+", lambda rows: rows[0].replace("\n", " ") + "\n", text
    ),
    "bare points": lambda text: re.sub(r"(?m)^(\d+) (?=[\d. ]+$)", r"\1. ", text),
    "capitals": str.upper,
    "small letters": str.lower,
}


def read(content, problem=None):
    return read_instance(write("file", content), problem)


@pytest.mark.parametrize("problem", SAMPLES)
@pytest.mark.parametrize("change", SAVINGS | LAYOUTS)
def test_the_format_is_detected_however_the_file_is_saved(problem, change):
    for size in (3, 7):
        instance, text = sample_with_text(problem, size)
        assert read((SAVINGS | LAYOUTS)[change](text)).fingerprint == instance.fingerprint


@pytest.mark.parametrize("problem", ["flowshop", "ovrptw"])
def test_headings_may_be_missing(problem):
    instance, text = sample_with_text(problem, 7)
    assert read(re.sub(r"(?m)^[A-Za-z].*", "", text)).fingerprint == instance.fingerprint


def test_every_layout_of_a_flow_shop():
    shop, _ = sample_with_text("flowshop", 7)
    pairs = lines([7, 4], *(np.c_[np.arange(4), row].ravel() for row in shop.times))
    named = f"+++\n instance car1\n+++\nCarlier 7x4 instance\n{pairs}+++ END OF DATA +++\n"
    for text in (pairs, named, lines([7, 4], *shop.times.T), lines([7, 4], *shop.times)):
        assert read(text).fingerprint == shop.fingerprint


def test_a_file_or_an_archive_may_hold_many(swarmtune):
    shops, texts = zip(*(sample_with_text("flowshop", 6, seed) for seed in range(3)), strict=True)
    instances = Finder().find(str(write("shops.txt", "".join(texts))))
    assert [instance.name for instance in instances] == ["shops#1", "shops#2", "shops#3"]
    assert [instance.fingerprint for instance in instances] == [shop.fingerprint for shop in shops]
    words = "--max-runs", 9, "--evaluations", 50, "--json"
    swarmtune("replay", swarmtune("study", "--instances", "shops.txt", *words).export)

    with tarfile.open("projects.tgz", "w:gz") as archive:
        for name, size in (("../../a.sm", 4), ("deep/b.sm", 5)):
            content = sample_with_text("rcpsp", size)[1].encode()
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    found = Finder().find("projects.tgz")
    assert [(instance.name[-2:], instance.data.size) for instance in found] == [
        ("#a", 4),
        ("#b", 5),
    ]


@pytest.mark.parametrize("problem", SAMPLES)
@given(st.data(), st.sampled_from(["", "x", "NaN", "1,5"]))
def test_one_wrong_number_is_never_read_past(problem, data, replacement):
    text = sample_with_text(problem, 7)[1]
    rows = re.finditer(r"(?m)^[\d. ]+$", text)
    spots = [(row.start(), each) for row in rows for each in re.finditer(r"\S+", row[0])]
    start, spot = data.draw(st.sampled_from(spots))
    with pytest.raises(InputError, match=r"line \d+"):
        read(text[: start + spot.start()] + replacement + text[start + spot.end() :])


@pytest.mark.parametrize(
    ("problem", "old", "new", "message"),
    [
        ("rcpsp", r"(?m)^7 1 0$", "7 1 1 7", "follow each other in a circle"),
        ("rcpsp", r"(?m)^2 1 ", "2 3 ", "line 8: expected a single mode"),
        ("rcpsp", "- renewable : 2 R", "- nonrenewable : 1 N", "line 3: expected only renewable"),
        ("rcpsp", r"(?m)^\d \d\n\*", "1 1\n*", "a demand within its resource's capacity"),
        ("ovrptw", "7 80", "7 5", "line 11: expected a demand within the capacity"),
        ("orienteering", "^37 1", "0.01 1", "line 1: the end.* is too far"),
        ("sukp", "m=7", "m=1000000000", "line 2: .*the limit"),
        ("flowshop", "7 4 8", "1000000000 4 8", "line 2: .*the limit"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_place(problem, old, new, message):
    with pytest.raises(InputError, match=message):
        read(re.sub(old, new, sample_with_text(problem, 7)[1], count=1))


def test_a_facility_location_file_that_is_cut_short_is_not_taken_for_another_problem():
    rows = orlib_text(random_instance(6, 5)).replace("capacity", "58268").splitlines(keepends=True)
    for count in range(1, len(rows)):
        with pytest.raises(InputError):
            read("".join(rows[:count]))


@settings(max_examples=1500)
@given(
    st.sampled_from(list(SAMPLES)),
    st.booleans(),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), st.text("\n .-e0129#x", max_size=5)),
        max_size=3,
    ),
)
def test_damage_gives_instances_or_our_own_error(problem, named, edits):
    text = sample_with_text(problem, 4)[1]
    for place, length, replacement in edits:
        start = int(place * len(text))
        text = text[:start] + replacement + text[start + length :]
    try:
        instances = read_instances(write("file", text), problem if named else None)
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert all(each.objective().size == each.size > 0 for each in instances.values())
