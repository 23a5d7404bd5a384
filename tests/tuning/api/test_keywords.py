"""`tune` and `compare` show all their keywords to `help()` and to editors."""

import inspect
import re

import pytest

from swarmtune import InputError, compare, tune
from swarmtune.algorithms.errors import unknown
from swarmtune.tuning.scenario.contenders import STATED
from swarmtune.tuning.scenario.inputs.python_call import SOLVER_KEYS
from swarmtune.tuning.scenario.settings import Settings


def test_every_key_of_a_study_file_is_a_typed_and_documented_keyword():
    keys = {*Settings.model_fields, *SOLVER_KEYS} - {"format_version", "solvers"}
    keywords = inspect.signature(tune).parameters
    assert keys <= keywords.keys()
    assert {*STATED, *SOLVER_KEYS} <= inspect.signature(compare).parameters.keys()
    assert re.findall(r"(?m)^    \**([a-z_]+): ", inspect.getdoc(tune)) == list(keywords)
    assert all(each.annotation is not each.empty for each in keywords.values())


def test_an_error_from_python_speaks_of_python():
    with pytest.raises(InputError, match=r'no parameters; give \{"x"'):
        tune(lambda parameters, instance, seed: 0, {})
    with pytest.raises(InputError, match=r"'budget'; help\(swarmtune.compare\) lists them"):
        compare("dpso", "cpso", budget=5)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("--group", None), ("--rnus", "--runs"), ("speed_up", None), ("sede", "seed")],
)
def test_only_a_name_that_is_really_near_is_offered(typed, offered):
    ending = f"did you mean {offered!r}?" if offered else "no"
    assert unknown("name", typed, ["--runs", "seed"], "no").endswith(f"; {ending}")
