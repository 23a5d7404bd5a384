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
from swarmtune.algorithms.problems.layouts import AmbiguityError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.public.bundled import BUNDLED
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.targets.replay.instances import found_instance
from tests.samples import lines, sample
from tests.support import enumerated_optimum, write

ORLIB = "facility_location:orlib"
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


def written(instance, layout, width=None, demands=None, capacity=50_000):
    """Each record begins a line, and is wrapped after `width` numbers."""
    fixed, costs = instance.numbers()
    capacities = np.arange(len(fixed)) + capacity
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


def refused_until_named(text, choice):
    """Check that the refusal offers this choice, and give the fingerprint that it leads to."""
    with pytest.raises(AmbiguityError, match=rf"^file, line \d+: .*--problem.* {choice}\b"):
        read(text)
    return read(text, choice)


def test_a_line_for_each_customer_is_orlib_unless_the_demands_could_be_wrapped_so():
    large = np.arange(10) * 300 + 1
    assert read(written(plants(4, 9), "orlib", demands=large[:9])) == plants(4, 9).fingerprint
    for customers in (5, 10):
        text = written(plants(4, customers), "orlib", demands=large[:customers])
        assert refused_until_named(text, ORLIB) == plants(4, customers).fingerprint


@pytest.mark.parametrize("layout", LAYOUTS[:5])
@pytest.mark.parametrize("width", [None, 7])
def test_the_lines_show_the_layout(layout, width, caplog):
    assert read(written(plants(5, 9), layout, width)) == plants(5, 9).fingerprint
    assert not caplog.text


def test_a_last_line_with_the_optimum_under_capacities_is_no_best_known_value():
    write("file", written(plants(5, 9), "pairs_by_facility") + "123.4\n")
    (instance,) = Finder().find("file")
    assert (instance.fingerprint, instance.best_known) == (plants(5, 9).fingerprint, None)


@pytest.mark.parametrize("layout", ["orlib", "pairs_by_facility"])
def test_lines_that_fit_two_layouts_are_refused_whatever_the_demands(layout):
    for demands in (None, np.array([900, 20, 1500, 300])):
        text = written(plants(3, 4), layout, demands=demands)
        assert refused_until_named(text, f"facility_location:{layout}") == plants(3, 4).fingerprint


@pytest.mark.parametrize("gap", " \n")
def test_without_any_lines_to_go_by_the_layout_must_be_named(gap):
    text = written(plants(5, 9), "orlib", demands=np.arange(9) * 300 + 1)
    assert refused_until_named(gap.join(text.split()), ORLIB) == plants(5, 9).fingerprint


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


def test_a_line_for_each_facility_is_not_enough_where_demands_are_as_large_as_costs():
    text = written(plants(5, 9), "pairs_by_facility", demands=np.arange(1, 10) * 99)
    choice = "facility_location:pairs_by_facility"
    assert refused_until_named(text, choice) == plants(5, 9).fingerprint


@pytest.mark.parametrize("layout", LAYOUTS)
def test_capacities_that_may_bind_are_dropped_only_on_request(layout):
    instance, choice = plants(5, 9), f"facility_location:{layout}"
    text = written(instance, layout, capacity=33)
    with pytest.raises(InputError, match=f"33 is below the total demand of 34.*{choice},uncapac"):
        read(text, choice)
    assert read(text, f"{choice},uncapacitated") == instance.fingerprint
    assert read(written(instance, layout, capacity=34), choice) == instance.fingerprint


def test_capacities_of_zero_are_placeholders():
    text = "2 3\n{0} 5\n{0} 6\n8\n1 9\n8\n2 9\n2\n7 3\n".format
    assert read(text(0)) == read(text("capacity"))
    assert refused_until_named(text(10), "facility_location:uncapacitated") == read(text(0))


TABLE = "site,fixed cost,Ayr,Bath,Corby\nLeeds,10,1,9,4\nYork,12,8,2,7\nHull,3,2,3,6\nEly,5,7,4,3\n"


def with_column(heading, *cells):
    rows = zip(TABLE.split("\n"), (heading, *cells), strict=False)
    return "".join(row.replace(",", f",{cell},", 1) + "\n" for row, cell in rows)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (with_column("Post_code", 5, 1, 8, 2), "'Post_code' is named like"),
        (with_column("Irányítószám", 5066, 1011, 8033, 2000), "is far above the others"),
        (with_column("Sor", 1, 2, 3, 4), "'Sor' counts the facilities"),
        (with_column("Férőhely", 20, 20, 20, 20), "is the same for every facility"),
        (with_column("Összeg", 14, 17, 11, 14), "is the sum of the others"),
        (with_column("Összeg", 24, 29, 14, 19), "is the sum of the others"),
        (with_column("x,y", "3,1", "5,9", "2,2", "8,4"), "'x' may be a coordinate and 'y'"),
        (TABLE + "Bedarf,1,2,2,5\n", "'Bedarf' is named like"),
        (TABLE + "Igény,0,2,2,5\n", "'Igény' has no fixed cost"),
        (TABLE + "Összeg,30,18,18,20\n", "is the sum of the others"),
    ],
)
@pytest.mark.parametrize("is_turned", [False, True])
def test_a_table_with_other_data_is_read_whole_or_trimmed_as_the_user_says(text, reason, is_turned):
    cells = np.array([row.split(",") for row in text.splitlines()])
    text = "\n".join(map(",".join, cells.T if is_turned else cells))
    with pytest.raises(AmbiguityError, match=reason):
        read(text)
    assert refused_until_named(text, "facility_location:trimmed_table") == read(TABLE)
    whole = read_instance(write("file", text), "facility_location:whole_table")
    assert whole.service_costs.shape == (len(cells) - 1, cells.shape[1] - 2)


def test_a_table_that_is_all_in_doubt_can_only_be_read_whole():
    text = TABLE.replace("Ayr,Bath,Corby", "Demand 1,Demand 2,Demand 3")
    assert refused_until_named(text, "facility_location:whole_table") == read(TABLE)
    with pytest.raises(AmbiguityError, match=r"whole_table$"):
        read(text, "facility_location:trimmed_table")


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
        f"{SIZES}{PAIRS}1 1 1 0 0 0\n",  # Only the weights of this solution fit.
        f"{SIZES}{SWAPPED}1 1 1 0 0 0\n",
        f"{SIZES}w_i p_i\n{SWAPPED}",
        f"{SIZES}weight cost\n{SWAPPED}",
        f"{SIZES}cost profit\n{SWAPPED}",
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
        (SIZES + PAIRS, "profit_weight"),
        (SIZES + SWAPPED, "weight_profit"),
        (f"6\n{PAIRS}{SACK.capacity}\n", "profit_weight"),
        (f"{SIZES}{SWAPPED}1 0 0 0 0 0\n", "weight_profit"),
        (SIZES + lines(*np.c_[1:7, SACK.profits, SACK.weights]), "profit_weight"),
        (f"Weight limit\n{SIZES}{PAIRS}", "profit_weight"),
        (f"{SIZES}masa cena\n{SWAPPED}", "weight_profit"),
        (
            "6\nmasa cena\n" + lines(*np.c_[0:6, SACK.weights, SACK.profits], SACK.capacity),
            "weight_profit",
        ),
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


def test_a_last_capacity_of_half_the_first_column_shows_that_to_be_the_weights():
    assert read("3\n2 9\n3 4\n5 8\n5\n") == read("3 5\nprofit weight\n9 2\n4 3\n8 5\n")
    assert refused_until_named("3\n2 9\n3 4\n5 8\n7\n", "knapsack:weight_profit")


def test_two_layouts_for_one_file_are_refused():
    with pytest.raises(InputError, match="name only one of profit_weight and weight_profit"):
        read(SIZES + PAIRS, "knapsack:profit_weight,weight_profit")


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        (SIZES + PAIRS, "knapsack:profit_weight"),
        ("3\n2 9\n3 4\n5 8\n5\n", "knapsack:profit_weight"),
        (TABLE + "Bedarf,0,2,2,5\n", "facility_location:whole_table"),
        (written(plants(5, 9), "orlib", capacity=9), "facility_location:uncapacitated"),
        (lines([2, 2], [1, 2], [3, 4], [2, 2], [5, 6], [7, 8]), "flowshop:by_machine"),
    ],
)
def test_an_exports_fingerprint_settles_the_reading_even_beside_untested_instances(text, choice):
    instance, *_ = Finder(problem=choice).read(write("file", text))
    finder = Finder(problem=instance.data.problem, tested={instance.fingerprint})
    assert found_instance(InstanceRecord.of(instance), finder).fingerprint == instance.fingerprint


def test_a_square_set_union_knapsack_needs_its_words_or_its_layout():
    body = "5 6\n3 4\n1 1\n0 1\n"
    by_item = read(f"m=2 n=2 knapsack size=5\n{body}")
    assert refused_until_named(f"2 2 5\n{body}", "sukp:by_item") == by_item
    titles = "m=2 n=2 knapsack size=5\nThe weight of 2 elements\n3 4\nThe profit of 2 items\n5 6\n"
    assert refused_until_named(f"{titles}1 1\n0 1\n", "sukp:weights_first") == by_item


def test_an_end_with_a_score_is_not_taken_for_the_end():
    walk = sample("orienteering", 4)
    start, end, *controls = np.c_[walk.places, walk.scores]
    text = lines([walk.reach, 1], start, *controls, end)
    assert refused_until_named(text, "orienteering:end_last") == walk.fingerprint
    text = lines([walk.reach, 1], start, *controls)
    closed = read(lines([walk.reach, 1], start, start, *controls))
    assert refused_until_named(text, "orienteering:round_trip") == closed


def test_a_fleet_is_read_by_its_labels():
    fleet = sample("ovrptw", 4)
    rows = lines(*np.c_[0:5, fleet.stops])
    assert read(f"Capacity: 80\nVehicles: 4\n{rows}", "ovrptw") == fleet.fingerprint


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
    text = lines([4, 4], *square.times.T)
    assert refused_until_named(text, "flowshop:by_machine") == square.fingerprint
    text = "8 4 873654221 900 800\n" + lines(*shop.times)
    with pytest.raises(InputError, match=r"line 2: .*flowshop:by_job"):
        read(text)
    assert read(text, "flowshop:by_job") == shop.fingerprint
