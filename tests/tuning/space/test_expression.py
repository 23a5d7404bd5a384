import contextlib
import itertools
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.space.expression import Expression

VALUES = {"size": 10, "rate": 0.0001, "kind": "as", "level": "10", "dotted.name": 2}
NAMES = [*VALUES, "off"]
IN_R = [
    *("size > 5 & rate < 1", "size > 50 | kind == 'as' & rate > 1", "!size == 10", "!(size < 3)"),
    *("off > 1", "off > 1 | TRUE", "off > 1 & FALSE", "off > 1 & TRUE", "!(off %in% c(1))"),
    *("is.na(off)", "level < 5", "level %in% c(1, 10)", "level != 0", "rate == '0.0001'"),
    *("rate == '1e-04'", "100000 == '1e+05'", "-2^2", "2^-1", "2^3^2", "1 - 2 - 3"),
    *("size %in% 5:15", "size %% 3 + 1", "-size %% 3", "size %/% 3", "2 * size %% 3", "1 / 0"),
    *("min(size, 4, 7) + max(c(1, 2))", "round(2.5) + round(3.5)", "trunc(-1.5) * floor(-1.5)"),
    *("ceiling(rate) + abs(-2) + sqrt(4)", "as.numeric(level) > 5", "dotted.name * 3L"),
    *('kind %in% c("mmas", "as")', "size > 1 && size < 3 || T", "TRUE + TRUE", "0 / 0"),
    *("xor(size > 1, rate > 1)", "xor(size > 1, 2)", "xor(off > 1, TRUE)"),
]


def value(text):
    return Expression(text, NAMES).value(VALUES)


def test_every_answer_is_the_one_that_r_gives():
    if not shutil.which("Rscript"):
        pytest.skip("needs Rscript on the PATH")
    lines = [f"{name} <- {each!r}" for name, each in VALUES.items()] + ["off <- NA"]
    lines += [f'cat(as.numeric({text}), "\\n")' for text in IN_R]
    out = subprocess.run(["Rscript", "-"], input="\n".join(lines), text=True, capture_output=True)
    answers = [None if each in ("NA", "NaN") else float(each) for each in out.stdout.split()]
    assert {text: value(text) for text in IN_R} == dict(zip(IN_R, answers, strict=True))


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("size > 5 and not kind == 'mmas'", True),
        ("kind in ['as', 'acs'] or false", True),
        ("kind not in ('as', 'acs')", False),
        ("size + 1 in [11]", True),
        ("size ** 2 % 7", 2),
        ("`dotted.name` == 2", True),
    ],
)
def test_pythons_words_work_too(text, answer):
    assert value(text) == answer


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system('touch ran')", r"system\(\) is not supported"),
        ("__import__('os').system('touch ran')", r"__import__\(\) is not supported"),
        ("Sys.getenv('HOME') == kind", r"Sys.getenv\(\) is not supported"),
        ("sise > 1", "did you mean 'size'"),
        ("size = 1", "write == to compare"),
        ("size <-1", "write < -"),
        ("1 < size < 20", "cannot be chained"),
        ("kind == c('a', 'b')", "write %in%"),
        ("kind + 1", "found the text 'as'"),
        ("(size > 1", "expected '\\)', found the end"),
        ("", "found the end"),
        ("(" * 5000, "200 operations"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


def test_a_comparison_of_text_that_looks_numeric_is_pointed_out(swarmtune, capsys):
    swarmtune("list", "solvers")  # It directs the warnings to standard error.
    assert value("level < 5") is True
    assert "compared as text" in capsys.readouterr().err


SIGNS = "( ) [ ] , : ! - + * / ^ %% %in% == < & | not in c min xor = round log 1e999 0 'a'"
WORDS = [*NAMES, *SIGNS.split()]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(WORDS), max_size=9))
def test_any_words_give_a_value_or_our_own_error(words):
    with contextlib.suppress(InputError):
        assert isinstance(value(" ".join(words)), bool | int | float | str | list | None)


def test_no_operator_fails_on_any_kind_of_value():
    operands = ["size", "kind", "off", "c(1, 2)", "c()", "Inf", "-1e308", "TRUE", "0"]
    operators = [*"|&+-*/^:<", "==", "%in%", "%%", "%/%"]
    for left, operator, right in itertools.product(operands, operators, operands):
        with contextlib.suppress(InputError):
            assert Expression(f"{left} {operator} {right}", NAMES).holds(VALUES) in (True, False)
