"""The start of a study and `solve` say how files and parameters were read."""

import tuning
from swarmtune.tuning.report.readings import space_as_read
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.text.documents import NO_FILE
from tests.support import orlib_text, random_instance, write


def test_solve_says_the_problem_and_the_layout(swarmtune):
    write("items.txt", "3\n2 9\n3 4\n5 8\n5\n")
    line = (
        "Read items as knapsack (weight_profit). items has 3 items and the capacity 5; "
        "the first has the profit 9 and the weight 2.\n"
    )
    words = "solve", "tabu", "items.txt", "--evaluations", 50
    assert swarmtune(*words).out.startswith(line)
    finished = swarmtune(*words, "--json")
    assert (finished.err, finished.json["cost"]) == (line, 13)


def test_a_study_starts_with_a_line_for_each_kind_of_file_and_of_parameter(swarmtune):
    for seed in range(4):
        write(f"set/p{seed}", orlib_text(random_instance(5, 4, seed)))
    write("set/shops.csv", "site,fixed cost,Ayr,Bath\nLeeds,7,1,3\nYork,9,4,2\n")
    settings = "solvers = ['dpso']\ninstances = ['set']\nunseen = []\nevaluations = 50\n"
    ranges = "[parameters.dpso]\ninertia = [0, 1]\nsocial = 0.25\n"
    said = swarmtune("study", write("s.toml", f"{settings}max_runs = 9\n{ranges}"), "--json").err
    assert "Read p0, p1, p2 and 1 more as facility_location (orlib). p0 has 5 uncapacitated" in said
    assert "Facilities: Leeds, York. Customers: Ayr, Bath.\n" in said
    assert "\n  real: swarm_ratio 0.02 to 4 (log); inertia, cognitive" in said
    assert "\n  fixed: social = 0.25\n" in said


def test_tune_starts_with_its_parameters(capsys):
    space = {"a": (0.0, 1.0), "b": (0, 1.0), "c": (1e-3, 1, "log"), "d": (10, 100, 10)}
    space |= {"e": ["x", None], "f": 3, "g": {"low": 1, "high": "d"}}
    tuning.tune(lambda values, *_: values["a"], space, max_runs=4, test_runs=2, workers=1)
    assert (
        "  real: a, b 0 to 1; c 0.001 to 1 (log)\n"
        "  integer: d 10 to 100 by 10; g 1 to d\n"
        "  choice: e {x, None}\n"
        "  fixed: f = 3\n"
    ) in capsys.readouterr().err


def test_a_hundred_parameters_take_a_line_for_each_kind():
    wishes = {f"p{n}": [[0.0, 1.0], [1, 10 + n], list(range(50))][n % 3] for n in range(100)}
    text = space_as_read("mine", own_space("mine", wishes, NO_FILE)[0], {})
    assert len(text.splitlines()) == 4
    assert wishes.keys() <= set(text.replace(",", " ").split())
    assert len(text) < 1000
