"""Files whose numbers fit several layouts are read rightly or refused, and never in silence."""

import itertools
import json

import numpy as np
import pytest

import tuning
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems import read_instance
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.algorithms.problems.facility_location.layouts import LAYOUTS
from swarmtune.tuning.instances.bundled import BUNDLED
from swarmtune.tuning.instances.finding import Finder
from tests.samples import lines, sample
from tests.support import enumerated_optimum, write

SACK = sample("knapsack", 6)
SIZES, PROFITS, WEIGHTS = lines([6, SACK.capacity]), lines(SACK.profits), lines(SACK.weights)
PAIRS, SWAPPED = (
    lines(*np.c_[SACK.profits, SACK.weights]),
    lines(*np.c_[SACK.weights, SACK.profits]),
)


def plants(facilities, customers):
    draw = np.random.default_rng([facilities, customers]).integers
    # Multiples of 60, so that each demand divides them.
    return FacilityLocation(
        draw(1, 99, facilities) * 1.0, draw(1, 50, (facilities, customers)) * 60.0
    )


def written(instance, layout, width=None, demands=None):
    """Each record begins a line, and is wrapped after `width` numbers."""
    fixed, costs = instance.numbers()
    capacities = np.arange(len(fixed)) + 500
    demands = np.arange(costs.shape[1]) % 5 + 2 if demands is None else demands
    head, _, order = layout.partition("_")
    records = {
        "orlib": [*np.c_[capacities, fixed], *np.c_[demands, costs.T]],
        "pairs": [*np.c_[capacities, fixed], demands],
        "lists": [capacities, fixed, demands],
        "demands": [demands, capacities, fixed],
    }[head]
    rows = {"": [], "by_facility": costs, "by_customer": costs.T, "per_unit": costs / demands}
    step = width or 10**6
    parts = [
        record[start : start + step]
        for record in [costs.shape, *records, *rows[order]]
        for start in range(0, len(record), step)
    ]
    return "".join(" ".join(map(str, np.array(part).tolist())) + "\n" for part in parts)


def read(content, problem=None):
    return read_instance(write("file", content), problem).fingerprint


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_layout_of_facilities_is_misread_and_each_can_be_named(layout):
    for *shape, width in itertools.product((1, 2, 3, 4, 6), (2, 3, 4, 12), (None, 3)):
        instance = plants(*shape)
        text = written(instance, layout, width)
        assert read(text, f"facility_location:{layout}") == instance.fingerprint, (shape, width)
        try:
            assert read(text) == instance.fingerprint, (shape, width)
        except InputError as error:
            assert f"facility_location:{layout}" in str(error)


def test_a_line_for_each_customer_is_orlib_unless_all_demands_would_fit_on_one():
    instance, large = plants(4, 10), np.arange(10) * 300 + 1
    assert read(written(instance, "orlib", demands=large)) == instance.fingerprint
    with pytest.raises(InputError, match="facility_location:orlib or"):
        read(written(plants(4, 5), "orlib", demands=large[:5]))


@pytest.mark.parametrize("layout", LAYOUTS[:5])
@pytest.mark.parametrize("width", [None, 7])
def test_the_lines_show_the_layout(layout, width, caplog):
    assert read(written(plants(5, 9), layout, width)) == plants(5, 9).fingerprint
    assert not caplog.text


def test_a_last_line_with_the_optimum_under_capacities_is_no_best_known_value():
    write("file", written(plants(5, 9), "pairs_by_facility") + "123.4\n")
    (case,) = Finder().find("file")
    assert (case.fingerprint, case.best_known) == (plants(5, 9).fingerprint, None)


@pytest.mark.parametrize("layout", ["orlib", "pairs_by_facility"])
def test_where_the_lines_fit_both_small_demands_decide_with_a_warning(layout, caplog):
    instance = plants(3, 4)
    assert read(written(instance, layout)) == instance.fingerprint
    assert f"read as {layout}, though" in caplog.text
    with pytest.raises(InputError, match=r"line 1: .*--problem.*:orlib or .*:pairs_by_facility$"):
        read(written(instance, layout, demands=np.array([900, 20, 1500, 300])))


def test_without_any_lines_to_go_by_or_library_is_taken_with_a_warning(caplog):
    text = written(plants(5, 9), "orlib", demands=np.arange(9) * 300 + 1)
    for gap in " \n":
        caplog.clear()
        assert read(gap.join(text.split())) == plants(5, 9).fingerprint
        assert "read as orlib, though" in caplog.text


def test_demands_on_their_line_above_costs_in_no_rows_are_refused():
    *head, costs = written(plants(5, 9), "pairs_by_facility").split("\n", 7)
    with pytest.raises(InputError, match="pairs_by_facility or"):
        read("\n".join([*head, " ".join(costs.split())]))


def test_or_library_wrapped_evenly_is_not_taken_for_wrapped_rows():
    instance = plants(3, 20)
    *head, rest = written(instance, "orlib", demands=np.arange(1, 21) * 99).split("\n", 4)
    text = "\n".join([*head, lines(*np.array(rest.split(), float).reshape(-1, 10))])
    with pytest.raises(InputError, match=r":orlib or .*:pairs_by_facility"):
        read(text)


def test_a_line_for_each_facility_gets_a_warning_where_demands_are_as_large_as_costs(caplog):
    text = written(plants(5, 9), "pairs_by_facility", demands=np.arange(1, 10) * 99)
    assert read(text) == plants(5, 9).fingerprint
    assert "read as pairs_by_facility, though" in caplog.text


def test_demands_may_have_a_line_each():
    rows = written(plants(5, 9), "pairs_by_facility").split("\n")
    rows[6] = rows[6].replace(" ", "\n")
    assert read("\n".join(rows)) == plants(5, 9).fingerprint


def test_lists_that_are_headed_in_another_order_are_refused():
    sizes, first, second, rest = written(plants(5, 9), "lists_by_customer").split("\n", 3)
    with pytest.raises(InputError, match="line 3: expected the capacities before"):
        read(f"{sizes}\n# Fixed costs\n{second}\n# Capacities\n{first}\n{rest}")


def test_a_public_instance_is_known_in_any_layout(caplog):
    text = written(BUNDLED["cap71_thesis"](), "pairs_by_facility")
    write("copy", " ".join(text.split()))
    assert Finder().find("copy")[0].known_as == "cap71_thesis"
    assert not caplog.text


def test_a_named_layout_leaves_a_file_that_shows_another_as_it_is(caplog):
    text = written(plants(5, 9), "orlib")
    assert read(text, "facility_location:lists_by_customer") == plants(5, 9).fingerprint
    assert "not as lists_by_customer" in caplog.text


@pytest.mark.parametrize(
    ("problem", "message"),
    [("knapsack:weight_profits", "did you mean"), ("rcpsp:rows", "rcpsp has none")],
)
def test_an_unknown_layout_is_refused(problem, message):
    with pytest.raises(InputError, match=message):
        Finder(problem=problem)


def test_the_layout_is_named_alike_everywhere_and_an_export_replays_it(swarmtune):
    instance, problem = plants(4, 4), "facility_location:pairs_by_customer"
    path, optimum = (
        write("square", written(instance, "pairs_by_customer")),
        enumerated_optimum(instance),
    )
    assert problem in swarmtune("solve", "tabu", path, status=2).err
    assert swarmtune("solve", "tabu", path, "--problem", problem, "--json").json["cost"] == optimum
    assert tuning.load("tabu").solve(path, problem=problem).cost == optimum
    settings = f"solvers = ['tabu']\ninstances = ['square']\nproblem = '{problem}'\n"
    study = write("study.toml", settings + "max_runs = 9\nevaluations = 50\n")
    export = swarmtune("study", study, "--json").export
    assert json.loads(export.read_text())["instances"][0]["fingerprint"] == instance.fingerprint
    assert "same cost" in swarmtune("replay", export).out


@pytest.mark.parametrize(
    "text",
    [
        f"{SIZES}profit weight\n{PAIRS}",
        f"{SIZES}weight value\n{SWAPPED}",
        f"# Weight (kg), Value ($)\n{SIZES}{SWAPPED}",
        f"# (item_weight, item_value)\n{SIZES}{SWAPPED}",
        f"6\n{PAIRS}{SACK.capacity}\n",
        SIZES + lines(*np.c_[1:7, SACK.profits, SACK.weights]),
        f"{SIZES}w_i p_i\n{SWAPPED}",
        f"{SIZES}weight cost\n{SWAPPED}",
        f"{SIZES}cost profit\n{SWAPPED}",
        f"Weight limit\n{SIZES}{PAIRS}",
        f"{SIZES}Weights:\n{WEIGHTS}Profits:\n{PROFITS}",
        f"{SIZES}# values\n{PROFITS}# weights\n{WEIGHTS}",
        SIZES + "item weight value\n" + lines(*np.c_[1:7, SACK.weights, SACK.profits]),
        lines(6, *np.c_[0:6, SACK.profits, SACK.weights], SACK.capacity),
        "id size price\n" + lines(6, *np.c_[1:7, SACK.weights, SACK.profits], SACK.capacity),
    ],
)
def test_a_knapsack_is_read_by_its_headings(text, caplog):
    assert read(text) == SACK.fingerprint
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        (SIZES + PROFITS + WEIGHTS, "profits_weights"),
        (SIZES + WEIGHTS + PROFITS, "weights_profits"),
        (f"# weights, profits\n{SIZES}{WEIGHTS}{PROFITS}", "weights_profits"),
        (f"6\n{WEIGHTS}{PROFITS}{SACK.capacity}\n", "weights_profits"),
        (f"# Each line has a weight and then a value\n{SIZES}{SWAPPED}", "weight_profit"),
        (f"Greatest weight 45, best value 100\n{SIZES}{PAIRS}", "profit_weight"),
    ],
)
def test_a_knapsack_that_leaves_its_order_open_needs_it_named(text, layout):
    with pytest.raises(InputError, match=f"line .*knapsack:{layout}"):
        read(text)
    assert read(text, f"knapsack:{layout}") == SACK.fingerprint


def test_unknown_headings_of_a_knapsack_get_a_warning(caplog):
    assert read(f"{SIZES}masa cena\n{SWAPPED}", "knapsack:weight_profit") == SACK.fingerprint
    assert not caplog.text
    assert read(f"{SIZES}cena masa\n{PAIRS}") == SACK.fingerprint
    assert "'cena masa' are unknown" in caplog.text


def test_a_set_union_knapsack_with_a_line_for_each_element():
    union = sample("sukp", 6)
    text = lines([6, 9, union.capacity], union.profits, union.weights, *union.relation.T)
    with pytest.raises(InputError, match=r"line 4: .*sukp:by_element"):
        read(text)
    assert read(text, "sukp:by_element") == union.fingerprint


def test_a_flow_shop_whose_lines_may_be_jobs_or_machines(caplog):
    square, shop = sample("flowshop", 4), sample("flowshop", 8)
    assert read(lines([4, 4], *square.times), "flowshop:by_job") == square.fingerprint
    assert read("machines jobs\n" + lines([4, 8], *shop.times.T)) == shop.fingerprint
    assert not caplog.text
    assert read(lines([4, 4], *square.times.T)) == square.fingerprint
    assert "read as by_machine, though" in caplog.text
    text = "8 4 873654221 900 800\n" + lines(*shop.times)
    with pytest.raises(InputError, match=r"line 2: .*flowshop:by_job"):
        read(text)
    assert read(text, "flowshop:by_job") == shop.fingerprint
