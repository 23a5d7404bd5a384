import math

import numpy as np
import pytest
from scipy import stats

from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import Generator, normal, reserve, uniform_pair
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.functions.names import NAMES
from swarmtune.algorithms.problems.functions.transforms import Noisy
from swarmtune.algorithms.problems.functions.waves import cosine, sine
from swarmtune.algorithms.problems.numbers import read_numbers
from swarmtune.tuning.instances.finding import Finder
from tests.support import function, write

OFFLINE = ["sphere", "rosenbrock", "griewank", "rastrigin", "schwefel", "ackley"]
OFFLINE += [f"li2017_f{number}" for number in range(1, 7)]


@compiled
def cost_at(objective, point):
    return objective.cost_at(point, np.inf)


def compiled_costs(instance, points):
    objective = instance.objective()
    objective.generator = Generator(0)
    if isinstance(getattr(objective.formula, "inner", None), Noisy):
        objective.formula.inner = objective.formula.inner.inner
    return [cost_at(objective, np.array(point, float)) for point in points]


def assert_kernel_and_plain_agree(instance):
    points = np.random.default_rng(0).uniform(instance.low, instance.high, (5, instance.size))
    plain = [instance.plain_cost(point) for point in points]
    assert compiled_costs(instance, points) == pytest.approx(plain, rel=1e-8)


@pytest.mark.parametrize("number", range(1, 15))
def test_the_official_check_values_of_cec_2005(data, number):
    instance = function(f"cec2005_f{number}_d50", data)
    numbers = read_numbers(data / f"cec2005/test_data_func{number}.txt")
    points, official = numbers[:500].reshape(10, 50), numbers[500:]
    assert compiled_costs(instance, points) == pytest.approx(official, rel=1e-9)
    plain = [instance.formula().plain(point) + instance.bias for point in points]
    assert plain == pytest.approx(official, rel=1e-9)
    assert instance.optimum.value == pytest.approx(official[0])
    assert instance.optimum.tolerance == (1e-6 if number <= 5 else 1e-2)


@pytest.mark.parametrize(("size", "low", "high"), [(10, 3, 7), (30, 8, 22), (50, 13, 37)])
def test_the_optimum_of_f5_is_on_the_bounds(data, size, low, high):
    origin = function(f"cec2005_f5_d{size}", data).formula().origin
    assert np.flatnonzero(origin == -100).tolist() == list(range(low))
    assert np.flatnonzero(origin == 100).tolist() == list(range(high - 1, size))


def test_f4_is_f2_with_noise(data):
    objective, point = function("cec2005_f4_d10", data).objective(), np.zeros(10)
    objective.generator = Generator(0)
    quiet = function("cec2005_f2_d10", data).plain_cost(point) + 450
    draws = [((cost_at(objective, point) + 450) / quiet - 1) / 0.4 for _ in range(3000)]
    assert stats.kstest(draws, "halfnorm").pvalue > 0.01


def test_every_function_with_data_agrees_with_its_plain_form(data):
    finder = Finder([data])
    instances = {name: finder.find(name)[0].data for name in NAMES}
    for name, instance in instances.items():
        assert_kernel_and_plain_agree(instance)
        if name.startswith("li2017") and instance.bias:
            optimum = instance.formula().origin
            assert compiled_costs(instance, [optimum]) == pytest.approx([instance.bias], abs=1e-9)
            assert instance.plain_cost(optimum) == pytest.approx(instance.bias, abs=1e-9)
    distinct = {instance.fingerprint for instance in instances.values()}
    assert len(distinct) == len(NAMES) - 6  # Two papers share Rastrigin's and Ackley's ranges.


@pytest.mark.parametrize("family", OFFLINE)
@pytest.mark.parametrize("size", [1, 2, 7, 333])
def test_a_function_without_data_works_in_any_dimension(family, size):
    instance = function(f"{family}_d{size}")
    assert_kernel_and_plain_agree(instance)
    best = {"rosenbrock": 1, "li2017_f1": 1, "schwefel": -420.968746359982}.get(family, 0)
    least = compiled_costs(instance, [[best] * size])
    assert least == pytest.approx([instance.optimum.value], abs=1e-9)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rastrigin", "needs its dimension"),
        ("rastrigin_d0", "from 1 to 100,000"),
        ("sphere_d1000000000", "from 1 to 100,000"),
        ("rastrign_d30", "did you mean 'rastrigin_d30'"),
        ("cec2005_f9_d20", "only for the dimensions"),
        ("cec2020_f7_d5", "only for the dimensions"),
        ("cec2005_f9_d30", "swarmtune data fetch cec2005"),
        ("li2017_f7_d30", "swarmtune data fetch cec2013"),
    ],
)
def test_a_wrong_name_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        function(name)


def test_a_data_file_may_be_saved_anew_but_not_altered(data):
    text = (data / "cec2005/sphere_func_data.txt").read_text()
    write("mine/SPHERE_FUNC_DATA.TXT", "\r\n".join(text.split()).encode("utf-16"))
    official = function("cec2005_f1_d10", data)
    assert function("cec2005_f1_d10", "mine").fingerprint == official.fingerprint
    write("mine/SPHERE_FUNC_DATA.TXT", text.replace("3", "4", 1))
    with pytest.raises(InputError, match="differs from the official file"):
        function("cec2005_f1_d10", "mine")


def test_our_sine_and_cosine():
    for angle in np.linspace(-40, 40, 1001):
        assert sine(angle) == pytest.approx(math.sin(angle), abs=2e-14)
        assert cosine(angle) == pytest.approx(math.cos(angle), abs=2e-14)


def test_our_random_numbers():
    generator = Generator(0)
    assert stats.kstest([normal(generator) for _ in range(20_000)], "norm").pvalue > 0.01
    blocks = [np.uint64(reserve(generator, 50)) for _ in range(100)]
    pairs = np.array([uniform_pair(block, index) for block in blocks for index in range(50)])
    assert stats.kstest(pairs.ravel(), "uniform").pvalue > 0.01
    assert len(set(pairs.ravel())) == pairs.size
    assert abs(np.corrcoef(pairs.T)[0, 1]) < 0.05
