import pytest

from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.text.shipped import shipped_names
from tests.support import SMALL_STUDY, orlib_text, random_instance, write


def scenarios_of(text):
    settings, document = read_settings(str(write("study.toml", text)))
    return make_scenarios(settings, Finder(), document)


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("batchsize = 4", "line 9: unknown key 'batchsize'; did you mean 'batch_size'?"),
        ("seed = -1", "line 9: seed: should be greater than or equal to 0"),
        ('seed = "one"', "line 9: seed: should be a valid integer"),
        ("seed = ", "line 9"),
        ("format_version = 2", "line 9: this is format version 2"),
        ("[parameters.dpso]\ninerta = 1", "line 10: unknown dpso parameter 'inerta'; did you"),
        ("[parameters.dspo]\ninertia = 1", "line 9: unknown solver 'dspo'; did you mean 'dpso'"),
        ("[parameters.dpso]\ninertia = [0.9, 0.1]", "line 10: the range of inertia runs backwards"),
        ("[parameters.dpso]\ninertia = 7", "line 10: inertia must be a number from 0 to 1"),
        ("[parameters.dpso]\ninertia = {hihg = 1}", "did you mean 'high'?"),
        ("[best_known]\ntowns1 = 300000", "whose optimum is 146700"),
        ("[best_known]\ntowns9 = 5", "unknown instance in best_known 'towns9'"),
    ],
)
def test_a_mistake_is_named_with_its_line(swarmtune, addition, message):
    error = swarmtune("study", write("study.toml", SMALL_STUDY + addition), status=2).err
    assert "study.toml" in error
    assert message in error


def test_a_range_can_be_narrowed_and_a_parameter_fixed():
    (scenario,) = scenarios_of(
        SMALL_STUDY + "[parameters.dpso]\ninertia = [0.2, 0.3]\nsocial = 0.25"
    )
    inertia = scenario.space.distributions["inertia"]
    assert (inertia.low, inertia.high) == (0.2, 0.3)
    assert "social" not in scenario.space.distributions
    assert (scenario.space.base["social"], scenario.default["social"]) == (0.25, 0.5)


def test_the_published_space_has_no_extension():
    (scenario,) = scenarios_of(SMALL_STUDY + 'space = "published"')
    assert list(scenario.space.distributions) == ["swarm_ratio", "inertia", "cognitive", "social"]


def test_orlib_is_the_study_that_it_claims_to_be(data):
    settings, document = read_settings("orlib")
    scenarios = make_scenarios(settings, Finder([data]), document)
    unseen = [instance.name for instance in scenarios[0].unseen]
    assert (len(scenarios), len(scenarios[0].instances), settings.test_runs) == (4, 15, 30)
    assert "capc" in unseen
    assert len(unseen) >= 5
    assert {scenario.budget.evaluations for scenario in scenarios} == {"1000n"}


@pytest.mark.parametrize(
    "name", [name for name in shipped_names() if not read_settings(name)[0].solver]
)
def test_every_shipped_study_of_built_in_solvers_can_be_read(data, name):
    settings, document = read_settings(name)
    assert all(scenario.unseen for scenario in make_scenarios(settings, Finder([data]), document))


@pytest.mark.parametrize(("written", "hits"), [("2", True), ("2.0", True), ("2.00", False)])
def test_a_best_known_value_is_as_exact_as_it_is_written(written, hits):
    write("mine.txt", orlib_text(random_instance(3, 3)))
    (instance,) = scenarios_of(f"instances = ['mine.txt']\n[best_known]\nmine = {written}")[
        0
    ].training
    assert instance.best_known.is_hit(2.06) == hits
