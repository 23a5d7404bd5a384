"""The text of a constraint, and the statistic that it bounds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarmtune import InputError
from swarmtune.tuning.objectives.constraint_text import constraints_in


def read(text, outputs=None):
    return constraints_in([text], outputs)[0]


@pytest.mark.parametrize(
    ("text", "output", "quantile", "sign", "factor", "offset"),
    [
        ("mean(memory) <= 50", "memory", None, 1, 0, 50),
        ("quantile( cpu_seconds ,0.95 )<2e0", "cpu_seconds", 0.95, 1, 0, 2),
        ("quantile(x, 5 %) ≥ -1.5", "x", 0.05, -1, 0, -1.5),
        ("median(val/loss) <= defaults", "val/loss", 0.5, 1, 1, 0),
        ("max(late) == 0", "late", 1, 1, 0, 0),
        ("min('is valid') == 1", "is valid", 0, -1, 0, 1),
        ("mean(x)\u00a0<= 1.5 * defaults - 2", "x", None, 1, 1.5, -2),
        ("mean(x) <= defaults * 110 %", "x", None, 1, 1.1, 0),
        ("mean(x) <= defaults / 2", "x", None, 1, 0.5, 0),
        ("min(ok) == True", "ok", 0, -1, 0, 1),
        ("failures == 0", "failures", 1, 1, 0, 0),
        ("failures <= 2%", "failures", None, 1, 0, 0.02),
        ("failures <= defaults + 1 %", "failures", None, 1, 1, 0.01),
    ],
)
def test_each_form_is_read(text, output, quantile, sign, factor, offset):
    found = read(text)
    assert (found.output, found.quantile, found.sign) == (output, quantile, sign)
    assert (found.factor, found.offset) == pytest.approx((factor, offset))


@pytest.mark.parametrize(
    ("before", "rest", "complaint"),
    [
        ("", "memory <= 50", "begins with mean"),
        ("", "__import__('os').system('x')", "begins with mean"),
        ("mean(", "memry) <= 50", "for cpu_seconds and memory"),
        ("mean(", "failures) <= 0.1", "stands alone"),
        ("mean(memory) ", "= 50", "expected <="),
        ("mean(memory) ", "== 50", "write <= or >="),
        ("max(memory) ", ">= 50", "an upper bound"),
        ("mean(memory) <= 50", "MB", "no unit"),
        ("mean(memory) <= 0", ",5", "expected the end"),
        ("mean(memory) <= 5 ", "%", "own unit"),
        ("mean(memory) <= ", "1e999", "expected a number"),
        ("mean(memory) <= 2 * ", "default", "expected 'defaults'"),
        ("mean(memory) <= ", "-2 * defaults", "above 0"),
        ("mean(memory) <=", "", "expected a number"),
        ("quantile(memory, ", "95) <= 5", "between 0 and 1"),
        ("failures <= ", "3", "a share of the runs"),
        ("failures < ", "0", "a share of the runs"),
    ],
)
def test_a_mistake_is_shown_at_its_place(before, rest, complaint):
    with pytest.raises(InputError, match=complaint) as raised:
        read(before + rest, ["memory", "cpu_seconds"])
    *_, text, mark = str(raised.value).split("\n")
    assert text[len(mark) - 1 :] == rest


@given(st.text('meanx(),.<=>%*-+ 015"defaults', max_size=30))
def test_no_text_raises_anything_but_an_input_error(text):
    for whole in (text, f"mean(x) <= {text}"):
        try:
            assert read(whole).text == " ".join(whole.split())
        except InputError as error:
            assert "^" in str(error)


@given(
    st.lists(st.integers(0, 9), min_size=1, max_size=40),
    st.sampled_from([0.05, 0.5, 0.9, 0.95]),
    st.sampled_from(["<=", "<", ">=", ">"]),
)
def test_a_quantile_keeps_its_bound_exactly_if_few_enough_runs_lie_beyond(values, level, sign):
    constraint, count = read(f"quantile(x, {level}) {sign} 5"), len(values)
    holds = {"<=": (5).__ge__, "<": (5).__gt__, ">=": (5).__le__, ">": (5).__lt__}[sign]
    needed = round(100 * (level if "<" in sign else 1 - level))
    statistic = constraint.statistic(np.array(values, float), np.ones(count))
    assert constraint.is_beyond(statistic, 5) == (100 * sum(map(holds, values)) < needed * count)
