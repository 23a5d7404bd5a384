"""The variables and functions of scenario files."""

import contextlib
import shutil
import subprocess

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.identity import definition_of
from swarmtune.tuning.scenario.inputs.irace.assignments import read_assignments
from swarmtune.tuning.scenario.inputs.irace.building import read_scenario
from swarmtune.tuning.space.operations import as_text, combine
from tests.support import write
from tests.tuning.scenario.test_irace import scenario_of, set_up

VARIABLES = '.d <- "./in#st"\n.n = 3; .n = .n *\n  # Twice\n  2\n'
IN_R = [
    *("file.path(.d, 'a', c('b', 'c'))", "paste0(.d, '/i', 1:3, '.txt')", "paste('a', 1e5, TRUE)"),
    *("paste(c('a', 'b'), 1:4, sep = '-', collapse = '+')", "base::paste0('a', c(), .n / 4)"),
    *("sprintf('%03d-%s-%.2f%%', 1:2, .d, 0.5)", "as.character(.n)", "1000 * .n ^ 2 - 1"),
    *("dirname(c('a', 'a/b/'))", "basename('a/b.txt')", "path.expand('~/a')", "getwd()"),
    *("normalizePath('..', mustWork = FALSE)", "max(1, parallel::detectCores() - 1)"),
    *("as.integer(Sys.getenv('CORES', '1'))", "Sys.getenv('NOT_SET', unset = 'none')"),
]


def value(text):
    path = write("folder/scenario.txt", f"{VARIABLES}instances = {text}\n")
    return read_assignments(path)["instances"].value


def test_every_value_is_the_one_that_r_gives(monkeypatch):
    if not shutil.which("Rscript"):
        pytest.skip("needs Rscript on the PATH")
    monkeypatch.setenv("CORES", "12")
    ours = ["|".join(map(as_text, combine(value(text)))) for text in IN_R]
    script = VARIABLES + "".join(f'writeLines(paste({text}, collapse = "|"))\n' for text in IN_R)
    done = subprocess.run(
        ["Rscript", "-"], input=script, text=True, capture_output=True, cwd="folder"
    )
    assert ours == done.stdout.splitlines()


def test_a_scenario_that_works_its_values_out_is_the_same_study(monkeypatch):
    monkeypatch.setattr(
        "swarmtune.tuning.scenario.inputs.irace.scenario_functions.available_cores", lambda: 8
    )
    expected = definition_of(scenario_of())
    scenario = """library(parallel)
    .d = "./data"; runs <- 60
    trainInstancesDir = file.path(getwd(), .d)
    trainInstancesFile = paste0("train",
                                ".txt")
    maxExperiments = digits *
        runs
    parallel = detectCores() - 1
    """
    made, workers = read_scenario(set_up(scenario=scenario), {}, None)
    assert (definition_of(made), workers) == (expected, 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file.path(.e, 'a')", "line 5: cannot work out instances.*unknown name '.e'"),
        ("base::system('touch ran')", r"base::system\(\) is not supported"),
        ("paste0('a', NA)", "NA and NULL cannot be part of a text"),
        ("paste('a', step = '')", "paste cannot take these arguments"),
        ("sprintf('%d', 0.5)", "%d needs a whole number"),
        ("sprintf('%999999999d', 1)", "sprintf takes %s, %d and %f"),
        ("1\n" + ".d = paste0(.d, .d)\n" * 60, "more than 10,000,000 characters"),
        ("1\n" + ".n = c(.n, .n)\n" * 60, "1,000,000 values at most"),
        ("1\nfolder = 'a'", "line 6: unknown key 'folder'"),
        ("1\ntestInstancesDirs = 'a'\n.e = testInstancesDirs", "did you mean 'testInstancesDir'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


CALLS = """paste paste0 file.path sprintf as.character basename dirname path.expand normalizePath
    getwd Sys.getenv parallel::detectCores c xor"""
LEAVES = [".d", ".n", "NA", "Inf", "TRUE", "1:2", "c()", "''", "'~'", "'%d'", "'%5.1f%s'", "'%'"]
EXPRESSIONS = st.recursive(
    st.sampled_from([*LEAVES, "sep = 1", "collapse = ''", "unset = NA", "=", "::", "\n", "+\n"]),
    lambda parts: st.builds(
        "{}({})".format, st.sampled_from(CALLS.split()), st.lists(parts, max_size=3).map(",".join)
    ),
    max_leaves=5,
)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(EXPRESSIONS)
def test_any_calls_give_a_value_or_our_own_error(text):
    with contextlib.suppress(InputError):
        assert all(isinstance(each, str | int | float | None) for each in combine(value(text)))
