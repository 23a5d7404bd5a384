"""Which instances are unseen: a draw that keeps families on both sides, and goes by content."""

import random
from collections import Counter
from pathlib import Path

import pytest

from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.ledger.trained_on import TrainedOn
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.scenario.inputs.python_call import function_scenario, objective_scenarios
from swarmtune.tuning.scenario.inputs.study_file import read_settings
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.splitting import split
from swarmtune.tuning.text.shipped import shipped_names
from tests.support import write
from tests.tuning.scenario import test_irace, test_smac
from tests.tuning.scenario.test_irace_flags import from_command_line

SIZES = ("large", "medium", "small")
TOWNS = "instances = ['towns?']"
STUDY = """%s
[solver.mine]
command = "printf %%.0s%%.0s%%s {instance} {seed} {x}"
[parameters.mine]
x = [1, 2, 3]
"""


def instances_of(names):
    for name in names:
        write(name, name)
    return [instance_of(Given(value=name, form="file"), Path.cwd(), 1) for name in names]


def drawn(instances, seed=0):
    training, unseen = split(instances, None, {}, True, seed)
    assert len(training) + len(unseen) == len(instances)
    return {instance.data.given.value for instance in unseen}


def names(instances):
    return [instance.name for instance in instances]


def study(top, flags=""):
    write("study.toml", STUDY % top)
    return from_command_line(f"study.toml {flags}")[0]


def solve(parameters, instance, seed):
    return 0


def tuned(instances, unseen=None, seed=0):
    settings = Settings(parameters={"solve": {"x": [1, 2, 3]}}, seed=seed)
    return function_scenario(solve, {}, "solve", {}, settings, instances, unseen)


@pytest.mark.parametrize(
    ("form", "families", "members"),
    [
        ("p{member:02}_{family}", SIZES, range(1, 13)),
        ("{family}_{member:02}.txt", SIZES, range(1, 4)),
        ("{member}_{family}", SIZES, ["oslo", "rome", "riga"]),
        ("{family}/{member}", SIZES, ["oslo", "rome"]),
        ("{family}/{member}/model.lp", SIZES, range(3)),
        ("cap{family}{member}", [7, 10, 13], range(1, 5)),
        ("{family}0{member}", ["c1", "c2", "r1", "r2", "rc1", "rc2"], range(1, 4)),
        ("p{member}_{family}", [100, 200, 500], range(6)),
        ("{family}{member}", "abcde", [1, 2]),
    ],
)
def test_every_family_has_its_share_on_both_sides(form, families, members):
    family_of = {
        form.format(family=family, member=member): family
        for member in members
        for family in families
    }
    instances = instances_of(family_of)
    for seed in range(20):
        counts = Counter(family_of[name] for name in drawn(instances, seed))
        assert counts.keys() == set(families)
        assert max(counts.values()) <= -(-len(members) // 3)
        assert counts.total() == max(len(instances) // 3, len(families))


@pytest.mark.parametrize(
    "others", [[f"big{n}" for n in range(40)], ["a1", "a2", "b1", "b3"]], ids=["many", "crossed"]
)
def test_a_family_of_two_is_on_both_sides(others):
    instances = instances_of([*others, "c2", "c3"])
    assert all(len(drawn(instances, seed) & {"c2", "c3"}) == 1 for seed in range(30))


@pytest.mark.parametrize("count", range(1, 14))
def test_a_third_is_unseen(count):
    assert len(drawn(instances_of([f"{n}.txt" for n in range(count)]))) == count // 3


def test_the_draw_follows_the_seed_and_not_the_order():
    instances = instances_of([f"p{n:02}_{size}" for n in range(1, 13) for size in SIZES])
    draws = [drawn(instances, seed) for seed in range(20)]
    assert len(set(map(frozenset, draws))) == 20
    assert len(set().union(*draws)) == 36
    for seed, draw in enumerate(draws):
        assert drawn(random.Random(seed).sample(instances, 36), seed) == draw


def test_objects_are_drawn_whatever_their_places():
    def unseen(objects):
        return {instance.data.held for instance in tuned(objects).unseen}

    objects = [frozenset([n]) for n in range(30)]
    assert len(unseen(objects)) == 10
    assert unseen(objects) == unseen(objects[::-1])


@pytest.mark.parametrize(
    "scenario_with",
    [
        lambda seed: study(f"instances = {list(range(9))}\nseed = {seed}"),
        lambda seed: study("", f"--seed {seed} --instances 1 2 3 4 5 6"),
        lambda seed: tuned(range(9), seed=seed),
        lambda seed: from_command_line(f"--seed {seed} --solver dpso --instances towns?")[0],
        lambda seed: from_command_line(f"{write('b.toml', TOWNS)} --solver dpso --seed {seed}")[0],
        lambda seed: objective_scenarios(Settings(seed=seed), ["towns?"], None)[0],
    ],
)
def test_the_studys_seed_reaches_the_draw(scenario_with):
    assert len({tuple(names(scenario_with(seed).unseen)) for seed in range(4)}) > 1


@pytest.mark.parametrize(
    "scenario_of",
    [
        lambda: study("instances = ['train']\nunseen = ['test']"),
        lambda: tuned(sorted(Path("train").iterdir()), sorted(Path("test").iterdir())),
        lambda: test_smac.scenario_of("instance_file = train\ntest_instance_file = test"),
        lambda: test_irace.scenario_of(
            scenario="trainInstancesDir = 'train'; trainInstancesFile = ''\n"
            "testInstancesDir = 'test'"
        ),
    ],
    ids=["study file", "tune", "SMAC", "irace"],
)
def test_a_copy_is_not_unseen(scenario_of, warned):
    contents = {"train/a": "1", "train/b": "1", "test/c": "1", "test/d": "2", "test/e": "2"}
    for name, content in contents.items():
        write(name, content)
    scenario = scenario_of()
    assert (names(scenario.training), names(scenario.unseen)) == (["a", "b"], ["d"])
    assert "trained on: c (as b)" in warned[0]
    assert "copies of other unseen instances: e (as d)" in warned[1]


def test_an_export_by_itself_knows_copies_of_what_it_trained_on(swarmtune):
    instances_of(["a", "b"])
    write("study.toml", STUDY % "instances = ['a']\nunseen = ['b']\nmax_runs = 10\ntest_runs = 2")
    export = read_export(swarmtune("study", "study.toml", "--json").export)
    copies = [write(f"copy of {name}", name) for name in "ab"]
    instances = [instance_of(Given(value=str(each), form="file"), Path.cwd(), 1) for each in copies]
    assert TrainedOn.of(export.instances).among(instances) == {instances[0].fingerprint}


def test_copies_are_drawn_together():
    for number in range(18):
        write(f"data/{number}", str(number % 6))
    for seed in range(10):
        scenario = study(f"instances = ['data']\nseed = {seed}")
        training, unseen = (
            [instance.path.read_text() for instance in instances]
            for instances in (scenario.training, scenario.unseen)
        )
        assert (len(training), len(unseen), len(set(unseen))) == (12, 2, 2)
        assert set(training).isdisjoint(unseen)


@pytest.mark.parametrize(("content", "counts"), [("", (4, 2)), ("stub", (6, 0))])
def test_files_that_differ_only_in_name_are_all_used(content, counts, warned):
    for number in range(6):
        write(f"data/{number}", content)
    scenario = study("instances = ['data']")
    assert (len(scenario.training), len(scenario.unseen)) == counts
    assert not warned


def test_no_shipped_figure_rests_on_a_draw():
    for name in shipped_names():
        settings, _ = read_settings(name)
        assert settings.unseen or not settings.instances, name
