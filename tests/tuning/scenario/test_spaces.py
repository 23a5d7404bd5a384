"""Other tuners' spaces, checked against the ConfigSpace library."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import ConfigSpace as library
import numpy as np
import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.params import SamplerParams
from swarmtune.tuning.scenario.inputs.spaces.reading import import_space, read_space
from swarmtune.tuning.search.sampling.variation import Variation
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.repairing import Repairing
from swarmtune.tuning.space.space import Space
from tests.support import SAVINGS, write
from tests.tuning.scenario.random_spaces import FORMATS, random_space, written

PCS = """# Café
a:mode {01, 1.0, on}[01]
size [4, 400] [40]li
a>b real [0.1, 9] [1]log
depth ordinal {low, mid, high} [mid]
x&&y integer [-3, 3] [0]
Conditionals:
"""


def read(text, name="space.pcs"):
    return read_space(write(Path(name), text))


def as_json(*parameters, **rules):
    lines = ",\n".join(json.dumps({"name": "x"} | each) for each in parameters)
    return f'{{"hyperparameters": [\n{lines}],\n{json.dumps(rules | {"name": None})[1:]}'


def number(**fields):
    return {"type": "uniform_float", "lower": 1, "upper": 9} | fields


def choice(*choices, **fields):
    return {"type": "categorical", "choices": choices} | fields


def assert_same_rules(space, theirs, count):
    ours = list(itertools.islice(space.samples(), count))
    assert len(ours) == count
    for values in ours:  # This raises if one is forbidden, or is active where it should not be.
        library.Configuration(theirs, values=values).check_valid_configuration()


@pytest.mark.parametrize("form", [*FORMATS, "object"])
@pytest.mark.parametrize("seed", range(4))
def test_a_random_space_is_what_the_library_wrote(form, seed):
    theirs = random_space(seed, form)
    space, defaults, _ = import_space(theirs if form == "object" else written(theirs, form))
    assert defaults == {name: each.default_value for name, each in theirs.items()}
    assert space.nearest(defaults) == dict(theirs.get_default_configuration())
    for dimension in space.dimensions:
        own = theirs[dimension.name]
        if dimension.is_number:
            assert (dimension.low, dimension.high, dimension.log) == (own.lower, own.upper, own.log)
            assert (dimension.kind == "integer") == ("Integer" in type(own).__name__)
        else:
            assert dimension.values == (own.sequence if own.ORDERABLE else own.choices)
            assert (dimension.kind == "ordinal") == own.ORDERABLE
    assert_same_rules(space, theirs, 40)
    for values in map(dict, theirs.sample_configuration(40)):
        assert space.nearest(values) == values
        assert space.coordinates(values) is not None


def test_323_parameters_of_which_almost_nothing_is_allowed():
    theirs = random_space(1, "new.pcs", size=323, clauses=150)
    space, defaults = read_space(written(theirs, "new.pcs"))
    cube = Cube(space.distributions)
    vectors = np.random.default_rng(1).random((30, cube.size))
    assert not any(
        map(Space(space.dimensions, space.forbidden).complete, cube.coordinates(vectors))
    )
    assert_same_rules(space, theirs, 10)
    mended = list(map(space.complete, cube.coordinates(vectors)))
    assert all(sum(each[name] != defaults[name] for name in each) > 100 for each in mended)
    variation = Variation(space, defaults, np.random.default_rng(0), SamplerParams())
    assert variation.configurations(np.array([*map(variation.within_rules, vectors)])) == mended


def test_mending_goes_up_to_a_parent_where_a_clause_names_only_defaults():
    lines = [
        f"p{n} {{a, b}} [a]\nc{n} {{k}} [k]\nc{n} | p{n} in {{b}}\n{{c{n}=k}}" for n in range(9)
    ]
    space, _ = read("\n".join(lines))
    assert isinstance(space, Repairing)
    assert space.complete(dict.fromkeys(space.distributions, "b")) == {
        f"p{n}": "a" for n in range(9)
    }


@pytest.mark.parametrize(
    ("condition", "is_active"),
    [
        ("a:mode==01", True),
        ("a:mode in{1.0,on}", False),
        ("a>b>0.5", True),
        ("x&&y<1&&a>b<0.5", False),
        ("depth > low && depth < high", True),
        ("depth > high", False),
        ("a:mode == on && depth == low || x&&y in {-1, 0}", True),
        ("a:mode == 01\nsize | depth == low", False),
        ("a:mode != on\na:mode | depth == low", False),
        ("a:mode != on || depth == mid\na:mode | depth == low", True),
    ],
)
def test_a_condition_in_pcs(condition, is_active):
    space, defaults = read(f"{PCS}size|{condition}")
    assert ("size" in space.nearest(defaults)) == is_active


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(saving):
    assert repr(read(SAVINGS[saving](PCS), "saved")) == repr(read(PCS))


def test_the_content_tells_the_format():
    theirs = random_space(0, "space.json")
    texts = [written(theirs, form).read_text() for form in FORMATS[2:]]
    assert repr(read(texts[0], "a.pcs")) == repr(read(texts[1], "b.txt"))


def test_yaml_with_tuples_numpy_and_objects_in_meta():
    theirs = library.ConfigurationSpace()
    theirs.add(
        library.Categorical("a", [(1, 2), None, "None", True], default=True, meta={"by": Path()}),
        library.Categorical("b", np.array([1.5, 2.5])),
        library.Categorical("c", np.array(["on", "é"]), default="é"),
    )
    theirs.add(library.InCondition(theirs["b"], theirs["a"], [None, True]))
    space, defaults, choices = import_space(written(theirs, "space.yaml"))
    assert defaults == {"a": True, "b": 1.5, "c": "é"}
    assert choices == {"a": {"(1, 2)": (1, 2), "None 2": None}}
    waking = {each["a"] for each in itertools.islice(space.samples(), 50) if "b" in each}
    assert waking == {"None 2", True}


def test_priors_steps_and_old_keys(caplog):
    space, defaults = read(
        as_json(
            number(type="normal_int", mu=2, sigma=1, default=2),
            number(name="y", q=0.5, upper=2),
            choice("a", "b", name="z", weights=[1, 3]),
            {"name": "k", "type": "constant", "value": "1"},
            forbiddens=[{"type": "RELATION", "lambda": "LESS", "left": "x", "right": "y"}],
        )
    )
    assert defaults == {"x": 2, "y": 1.5, "z": "b", "k": "1"}
    drawn = list(itertools.islice(space.samples(), 200))
    assert {each["y"] for each in drawn} == {1, 1.5, 2}
    assert {each["y"] for each in drawn if each["x"] == 1} == {1}
    assert caplog.text.count("priors and weights are not used") == 1
    assert "x, z" in caplog.text


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("y [1, 2]", "expected a default"),
        ("y [1, 2] [3]", "lies outside"),
        ("y [1, two] [1]", "finite number"),
        ("y [0, 2] [1]l", "log scale"),
        ("y [1, 3] [1.5]i", "whole number"),
        ("y [1, 3] [1]q", "found `q`"),
        ("y boolean {a, b} [a]", "not 'boolean'"),
        ("y {a,, b} [a]", "between commas"),
        ("y {1, 2} [1.0]", "unknown default"),
        ("size {a} [a]", "declared twice"),
        ("size | dept == low", "did you mean 'depth'"),
        ("size | depth == low && dept == low", "did you mean 'depth'"),
        ("sise | depth == low", "did you mean 'size'"),
        ("size | a:mode == 1", "unknown value of a:mode"),
        ("size | a:mode > 01", "has no order"),
        ("size | (depth == low)", "parentheses"),
        ("size | size > 5", "form a circle"),
        ("{size > 5 && depth == lwo}", "unknown value of depth"),
        ("{sise > 5}", "did you mean 'size'"),
        ("{depth + 1 > size}", "depth has texts"),
        ("{size > 5}", "forbids the defaults"),
        ("{size=40, depth=mid}", "forbids the defaults"),
    ],
)
def test_bad_pcs(line, complaint):
    with pytest.raises(InputError, match=rf"^space.pcs, line 8: .*{complaint}"):
        read(PCS + line)


@pytest.mark.parametrize(
    ("rule", "is_forbidden"),
    [
        ("low >= high", lambda low, high, move, depth, k: low >= high),
        ("move == walk && k == 0", lambda low, high, move, depth, k: (move, k) == ("walk", 0)),
        ("mid < depth || k * 2 > 19", lambda low, high, move, depth, k: depth == "deep" or k == 10),
        (
            "(low-9)^2 + ceil(high/2) < 5",
            lambda low, high, *_: (low - 9) ** 2 + (high + 1) // 2 < 5,
        ),
        ("move=walk, k=0", lambda low, high, move, depth, k: (move, k) == ("walk", 0)),
    ],
)
def test_smacs_forbidden_expressions_forbid_what_they_say(rule, is_forbidden):
    path = write(
        "space.pcs",
        "low integer [0, 9] [1]\nhigh integer [0, 9] [8]\nmove categorical {walk, jump} [jump]\n"
        f"depth ordinal {{shallow, mid, deep}} [mid]\nk categorical {{0, 2, 10}} [2]\n{{ {rule} }}",
    )
    (expression,) = read_space(Path(path))[0].forbidden
    domains = range(10), range(10), ("walk", "jump"), ("shallow", "mid", "deep"), ("0", "2", "10")
    for *others, k in itertools.product(*domains):
        values = dict(zip(("low", "high", "move", "depth", "k"), (*others, k), strict=True))
        assert expression.holds(values) == is_forbidden(*others, int(k)), values


def test_a_choice_may_have_two_words():
    text = "shake {off 0.5, on 0.5} [off 0.5]\nx {1, 2} [1]\n"
    text += "x | shake in {on 0.5}\n{shake=on 0.5, x=2}"
    space, _ = read_space(Path(write("space.pcs", text)))
    assert sorted(map(list, map(dict.values, space.enumerated(9)))) == [
        ["off 0.5"],
        ["on 0.5", "1"],
    ]


def test_a_further_key_of_configspace_is_ignored_unless_it_is_a_misspelt_section():
    content = {"hyperparameters": [{"type": "constant", "name": "x", "value": 1}], "comment": ""}
    assert read_space(Path(write("space.json", json.dumps(content))))[1] == {"x": 1}
    with pytest.raises(InputError, match="did you mean 'forbiddens'"):
        read_space(Path(write("space.json", json.dumps(content | {"forbidden": []}))))


BOMB = "".join(f"- &n{n + 1} [{f'*n{n}, ' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (as_json(number(), {"type": "gamma"}), "line 3: the type of parameter 'gamma' is not"),
        (as_json(number(logg=True)), "line 2: unknown key 'logg'"),
        (as_json(number(type="normal_float", lower=None)), "line 2: .*without bounds"),
        (as_json(number(q=2, log=True)), "line 2: q of x"),
        (as_json(choice(5, default="5")), "line 2: unknown default for x, '5'; choose from 5$"),
        (as_json(choice()), "line 2: x needs at least one value"),
        (as_json(number(), forbidden=[]), "did you mean 'forbiddens'"),
        (as_json(number(), forbiddens=[{"type": "XOR"}]), "line 3: .*'XOR' is not supported"),
        (as_json(number(), conditions=[{"type": "EQ"}]), "line 3: the key 'child' is missing"),
        (
            as_json(choice(1, "1"), forbiddens=[{"type": "EQUALS", "name": "x", "value": "1"}]),
            "line 3: .*both 1 and '1'",
        ),
        (as_json(number())[:-1], "line 3: not valid JSON"),
        ('{"a": 1}', "with `hyperparameters`"),
        ('{"a": ' + "[" * 5000, "nested too deeply"),
        ("hyperparameters:\n- [", "line 2: not valid YAML"),
        ("hyperparameters:\n- !!python/name:math.pi ''", "line 2: the Python object name:math.pi"),
        ("hyperparameters: &a [*a]", "holds itself"),
        (f"hyperparameters:\n- &n0 [1]\n{BOMB}", "aliases expand"),
        ("# Nothing\n", "there is no parameter"),
    ],
    ids=lambda text: text[-30:],
)
def test_bad_json_and_yaml(text, complaint):
    with pytest.raises(InputError, match=rf"^space\b.*{complaint}"):
        read(text, "space")


def test_a_parameter_of_the_users_own_class_is_refused_by_name():
    class Odd(library.Constant):
        pass

    with pytest.raises(InputError, match="Odd is not supported"):
        import_space(library.ConfigurationSpace({"x": Odd("x", 1)}))


def test_files_need_no_configspace():
    script = (
        "import sys; from swarmtune.tuning.scenario.inputs.spaces.reading import read_space;"
        "read_space('space.pcs'); print('ConfigSpace' in sys.modules)"
    )
    write(Path("space.pcs"), PCS)
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.parametrize(
    ("domain", "default", "values"),
    [
        ("0.2,0.3..0.9", "0.2", "0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9"),
        ("-1..2", "0", "-1 0 1 2"),
        ("100, 75..0", "50", "100 75 50 25 0"),
        ("0,0.25..1.25", "1.0", "0 0.25 0.5 0.75 1.0 1.25"),
    ],
)
def test_a_range_of_paramils_has_every_step_in_order(domain, default, values):
    space, defaults = read(f"rate {{{domain}}}[{default}]")
    (rate,) = space.dimensions
    assert (rate.kind, list(rate.values), defaults) == (
        "ordinal",
        values.split(),
        {"rate": default},
    )


def test_a_condition_may_have_a_range_and_other_dots_stay():
    space, _ = read("n {1..6}[1]\nfolder {.., ../a, a..b}[..]\nfolder | n in {2,4..6}")
    samples = list(itertools.islice(space.samples(), 100))
    assert {each["n"] for each in samples if "folder" in each} == {"2", "4", "6"}
    assert {each.get("folder") for each in samples} == {None, "..", "../a", "a..b"}


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        ("1,2,5..9", "is no range"),
        ("1,2,...,9", "is no range"),
        ("1..", "is no range"),
        ("0.1..0.9", "steps of 1 do not lead from 0.1 to 0.9"),
        ("1,3..8", "steps of 2 do not lead"),
        ("1,1..8", "steps of 0 do not lead"),
        ("1..1e99", "over 1,000 values"),
    ],
)
def test_a_range_that_is_in_doubt_is_refused(domain, message):
    with pytest.raises(InputError, match=f"line 1: .*{message}"):
        read(f"rate {{{domain}}}[1]")
