"""The formats in which public sets come, each against a twin, a library or enumeration."""

import itertools
import math
import re

import numpy as np
import psplib
import pytest
import vrplib
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems import read_instance, read_instances
from swarmtune.algorithms.problems.distances import distances_between
from swarmtune.tuning.instances.finding import Finder
from tests.samples import lines, pisinger_text, sample, sample_with_text
from tests.support import SAVINGS, write

SACK, UNION, SHOP, PROJECT, WALK, FLEET = (
    sample(problem, 6)
    for problem in ("knapsack", "sukp", "flowshop", "rcpsp", "orienteering", "ovrptw")
)
NODES = np.arange(1, 8)
POINTS = np.c_[WALK.places, WALK.scores]
SUCCESSORS = [PROJECT.arcs[PROJECT.arcs[:, 0] == job, 1] + 1 for job in range(6)]
JOBS = zip(PROJECT.durations, PROJECT.demands, SUCCESSORS, strict=True)

PATTERSON = lines(
    [6, 2], PROJECT.capacities, *([time, *needs, len(later), *later] for time, needs, later in JOBS)
)
VRPLIB = (
    "NAME : six\nCOMMENT : (Made up: no EOF here)\nTYPE : VRPTW\nDIMENSION : 7\nVEHICLES : 6\n"
    "CAPACITY : 80\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    f"NODE_COORD_SECTION\n{lines(*np.c_[NODES, FLEET.stops[:, :2]])}"
    f"DEMAND_SECTION\n{lines(*np.c_[NODES, FLEET.stops[:, 2]])}"
    f"TIME_WINDOW_SECTION\n{lines(*np.c_[NODES, FLEET.stops[:, 3:5]])}"
    f"SERVICE_TIME_SECTION\n{lines(*np.c_[NODES, FLEET.stops[:, 5]])}"
    "DEPOT_SECTION\n1\n-1\nEOF\n"
)
SOLOMON_CSV = "CUST NO.,XCOORD.,YCOORD.,DEMAND,READY TIME,DUE DATE,SERVICE TIME\n" + lines(
    *np.c_[NODES, FLEET.stops]
).replace(" ", ",")
CHAO = f"n 8\nm 1\ntmax {WALK.reach}\n" + lines(POINTS[0], *POINTS[2:], POINTS[1])
PAIRS = lines([6, 4], *(np.c_[0:4, row].ravel() for row in SHOP.times))
RELDUE = f"{PAIRS}Reldue\n" + lines(*([-1, 300 + job, -1, 2] for job in range(6)))
PLACES, SCORES = [(0, 0), (1, 1), (2, 2), (3, 3), (9, 0), (0, -2)], [1, 5, 6, 7, 30, 4]
OPLIB = (
    "NAME: six\nTYPE: OP\nDIMENSION: 6\nCOST_LIMIT : 7\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    f"NODE_COORD_SECTION\n{lines(*np.c_[1:7, PLACES])}"
    f"NODE_SCORE_SECTION\n{lines(*np.c_[1:7, SCORES])}DEPOT_SECTION\n1\n-1\nEOF\n"
)
TWINS = {
    "Pisinger": (pisinger_text({"one": SACK}), SACK),
    "Pisinger with semicolons": (re.sub("[ ,]", ";", pisinger_text({"one": SACK})), SACK),
    "Jooken": (lines(6, *np.c_[0:6, SACK.profits, SACK.weights], SACK.capacity), SACK),
    "bare SUKP": (
        lines([6, 9, UNION.capacity], UNION.profits, UNION.weights, *UNION.relation),
        UNION,
    ),
    "Patterson": (PATTERSON, PROJECT),
    "VRPLIB": (VRPLIB.replace("VRPTW", "OVRPTW").replace("EUC_2D", "EXACT_2D"), FLEET),
    "Solomon as CSV": ("vehicles,capacity\n6,80\n" + SOLOMON_CSV, FLEET),
    "Chao": (CHAO, WALK),
    "Chao with semicolons": (CHAO.replace(" ", ";"), WALK),
    "heading last": (lines(*SHOP.times.T) + "number of jobs, ...:\n6 4 873654221 9 8\n", SHOP),
    "due dates": (RELDUE, SHOP),
}


def read(content, problem=None):
    return read_instance(write("file", content), problem)


@pytest.mark.parametrize("name", TWINS)
def test_each_is_read_as_its_twin_however_it_is_saved(name):
    text, twin = TWINS[name]
    assert read(text, twin.problem).fingerprint == twin.fingerprint
    for save in (*SAVINGS.values(), str.lower, "From my supervisor\n# as of May\n".__add__):
        assert read(save(text)).fingerprint == twin.fingerprint
    assert read(text.replace(" ", "\N{NO-BREAK SPACE}")).fingerprint == twin.fingerprint


def test_psplib_and_vrplib_read_the_same_numbers():
    theirs, ours = psplib.parse(write("file", PATTERSON), "patterson"), read(PATTERSON)
    assert [each.capacity for each in theirs.resources] == ours.capacities.tolist()
    for job, activity in enumerate(theirs.activities):
        (mode,) = activity.modes
        assert (mode.duration, mode.demands) == (ours.durations[job], ours.demands[job].tolist())
        assert activity.successors == ours.arcs[ours.arcs[:, 0] == job, 1].tolist()
    text = VRPLIB.replace("no EOF", "nothing")
    theirs = vrplib.read_instance(write("file", text))
    columns = [theirs[name] for name in ("node_coord", "demand", "time_window", "service_time")]
    assert np.array_equal(np.column_stack(columns), read(text, "ovrptw").stops)


def test_pisingers_optima_are_used_unless_their_solutions_contradict_them(caplog):
    sacks = {f"kp_{seed}": sample("knapsack", 6, seed) for seed in range(2)}
    text = pisinger_text(sacks)
    instances = Finder().find(str(write("set.csv", text)))
    assert [instance.name for instance in instances] == ["set#kp_0", "set#kp_1"]
    for instance, stated in zip(instances, re.findall(r"z (\d+)", text), strict=True):
        assert (instance.shown(instance.best_known.value), instance.best_known.proven) == (
            int(stated),
            True,
        )
    first, second = Finder().find(str(write("set.csv", text.replace("z ", "z 1", 1))))
    assert (first.best_known, second.best_known) == (None, instances[1].best_known)
    assert "line 4: z is not used" in caplog.text


def test_vrplib_nodes_go_by_their_numbers_and_the_depot_comes_first():
    demands = lines(*np.c_[NODES, FLEET.stops[:, 2]])
    backwards = VRPLIB.replace(demands, "".join(reversed(demands.splitlines(keepends=True))))
    assert read(backwards, "ovrptw").fingerprint == FLEET.fingerprint
    moved = read(VRPLIB.replace("DEPOT_SECTION\n1", "DEPOT_SECTION\n3"), "ovrptw")
    assert np.array_equal(moved.stops, FLEET.stops[[2, 0, 1, 3, 4, 5, 6]])


def test_vrplib_may_leave_out_the_fleet_and_the_windows_and_give_one_service_time():
    text = re.sub(r"(?s)TIME_WINDOW_SECTION.*(?=DEPOT)", "", VRPLIB).replace("VRPTW", "OVRP")
    instance = read(text.replace("VEHICLES : 6", "SERVICE_TIME : 9"), "ovrptw")
    assert instance.stops[:, 3:].tolist() == [[0, math.inf, 0], *[[0, math.inf, 9]] * 6]
    apart = sum(math.dist(FLEET.stops[0, :2], stop[:2]) for stop in FLEET.stops)
    assert instance.plain_cost([[customer] for customer in range(1, 7)]) == pytest.approx(apart)


def test_an_oplib_tour_is_closed_and_its_distances_are_rounded(swarmtune):
    def best(rounded):
        tours = (each for size in range(6) for each in itertools.permutations(range(1, 6), size))
        return max(
            sum(SCORES[node] for node in (0, *tour))
            for tour in tours
            if sum(
                rounded(math.dist(PLACES[here], PLACES[there]))
                for here, there in itertools.pairwise((0, *tour, 0))
            )
            <= 7
        )

    assert best(round) > best(float)
    words = "solve", "greedy_search", write("six.oplib", OPLIB), "--evaluations", 500, "--json"
    assert swarmtune(*words).json["cost"] == best(round)


@pytest.mark.parametrize(
    ("metric", "places", "distance"),
    [
        ("EUC_2D", [(0, 0), (1.5, 2)], 3),  # A half goes up.
        ("CEIL_2D", [(0, 0), (1, 1)], 2),
        ("FLOOR_2D", [(0, 0), (2, 2)], 2),
        ("ATT", [(0, 0), (30, 40)], 16),  # The root of 250 is 15.8.
        ("GEO", [(-0.30, 7), (1, 7)], 167),  # A degree and a half, of 111.3 km each.
    ],
)
def test_tsplibs_distances(metric, places, distance):
    assert distances_between(np.array(places, float), metric)[0, 1] == distance


@pytest.mark.parametrize(
    ("shape", "is_given"),
    [
        ("FULL_MATRIX", lambda row, column: True),
        ("UPPER_ROW", int.__lt__),
        ("LOWER_ROW", int.__gt__),
        ("UPPER_DIAG_ROW", int.__le__),
        ("LOWER_DIAG_ROW", int.__ge__),
    ],
)
def test_explicit_distances_are_honoured(shape, is_given):
    cells = (cell for cell in itertools.product(range(6), repeat=2) if is_given(*cell))
    section = f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {shape}\nEDGE_WEIGHT_SECTION\n"
    section += lines([abs(row**2 - column**2) for row, column in cells])
    text = re.sub(r"(?s)EUC_2D.*(?=NODE_SCORE)", section, OPLIB)
    # The nodes lie on a line at 0, 1, 4, 9 and so on.
    for limit, score in ((18, 1 + 5 + 6 + 7), (17, -math.inf)):
        instance = read(text.replace("LIMIT : 7", f"LIMIT : {limit}"))
        assert instance.plain_cost([0, 2, 4, 3, 1]) == score


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON_CSV, "line 2: the size of the fleet and the vehicles' capacity are missing"),
        ("6 80\n" + SOLOMON_CSV.replace("READY TIME,DUE", "DUE DATE,READY"), "line 2: .* order"),
        ("capacity,vehicles\n80,6\n" + SOLOMON_CSV, "line 1: expected the order vehicles"),
        (re.sub(r"\n3,\d+", "\n3,", "6,80\n" + SOLOMON_CSV), "line 5: .* found '<empty>'"),
        (VRPLIB, "line 7: .* do not return as in a VRPTW.* not rounded as EUC_2D.* choose ovrptw$"),
        (VRPLIB.replace("EUC_2D", "EXPLICIT"), "line 7: .*EDGE_WEIGHT_TYPE .* found 'EXPLICIT'"),
        (VRPLIB.replace("VRPTW", "PDPTW"), "line 3: .* found 'PDPTW'"),
        (VRPLIB.replace("VEHICLES", "DISTANCE"), "line 5: DISTANCE has no part"),
        (VRPLIB.replace("SERVICE_TIME_", "BACKHAUL_"), "line 32: BACKHAUL_SECTION has no part"),
        (VRPLIB.replace("\n-1", "\n2\n-1"), "line 42: expected only one depot"),
        (VRPLIB.replace("CAPACITY : 80\n", ""), "CAPACITY is missing"),
        (VRPLIB.replace(": 80", ": 8"), "line 16: expected a demand within the capacity in row 2"),
        (VRPLIB.replace("\n3 ", "\n2 ", 1), "line 11: expected each node's number once"),
        (VRPLIB.replace(": 7", ": 6"), "line 15: expected no more numbers"),
        (VRPLIB * 2, "line 44: expected NAME only once"),
        (VRPLIB.replace(": 7", ": 1000000000"), "line 4: .*limit"),
        (OPLIB.replace("EUC_2D", "MAN_3D"), "line 5: .* found 'MAN_3D'"),
        (CHAO.replace("m 1", "m 3"), "line 2: expected one path, found a team of 3"),
        (CHAO.replace("n 8", "n 9"), "line 11: expected x, y and a score"),
        (CHAO.replace("n 8", "n 1000000000"), "line 1: .*limit"),
        (RELDUE.replace("-1 302", "5 302"), "line 11: expected no release date"),
        (pisinger_text({"one": SACK}).replace("n 6", "n 1000000000"), "line 2: .*limit"),
        (pisinger_text({"one": SACK}).replace("\n3,", "\n4,"), "line 8: expected the next item"),
        ("1000000000 1\n5\n0 0 1 2\n3 1 0\n", "line 1: .*limit"),
    ],
    ids=itertools.count(),
)
def test_what_would_be_another_problem_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Dear colleague,\n",
        "1 2 3 4 5\n6 7 8 9\n",
        "3 5\n7 8\n8 9\n9 7\n7 5\n5 9\n",
        "p cnf 3 2\n1 -3 0\n2 3 -1 0\n",
        "Route #1: 1 2\nCost 7\n",
        "NAME: a\nTYPE: TSP\nDIMENSION: 2\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n",
    ],
)
def test_a_file_in_no_format_is_told_what_was_tried(text):
    with pytest.raises(InputError, match=r"none of the known formats.*VRPLIB.*Patterson") as error:
        read(text)
    assert "customers" not in str(error.value)


@settings(max_examples=500)
@given(
    st.sampled_from([*TWINS.values(), (OPLIB, WALK), sample_with_text("knapsack", 3)[::-1]]),
    st.booleans(),
    st.lists(
        st.tuples(
            st.integers(0, 999),
            st.integers(0, 40),
            st.text("\n .,;:-e0129#x", max_size=5) | st.sampled_from([" 1e99 ", "\nweight\n"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_damage_gives_instances_or_our_own_error(sampled, named, edits):
    text, twin = sampled
    for place, length, replacement in edits:
        start = place % (len(text) + 1)
        text = text[:start] + replacement + text[start + length :]
    try:
        instances = read_instances(write("file", text), twin.problem if named else None)
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert all(each.fingerprint and each.size > 0 for each in instances.values())


@pytest.mark.parametrize(
    "text",
    [
        "2 3 tiny_7\n5 2\n1 4\n3 6\n",
        "data.001:\n2 3\n5 1 3\n2 4 6\n\nneh:\n15\n2 1\n",
    ],
)
def test_a_flow_shop_may_have_a_name_or_a_heuristics_answer(text):
    shop = read_instance(write("shop.txt", text))
    assert shop.plain_cost([1, 0]) == 15


@pytest.mark.parametrize("pairs", ["7 3\n9 4\n5 6", "3 7\n4 9\n6 5"])
def test_a_knapsacks_optimum_and_solution_show_its_columns(pairs):
    sack = read_instance(write("sack.txt", f"3 8\n{pairs}\n16\n1 1 0\n"))
    assert (list(sack.profits), list(sack.weights), sack.stated.value) == (
        [7, 9, 5],
        [3, 4, 6],
        -16,
    )
