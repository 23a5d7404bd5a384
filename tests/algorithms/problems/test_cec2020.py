"""CEC 2020 has no official check values, so this is a second version, from the formulas."""

import numpy as np
import pytest

from swarmtune.algorithms.problems.functions.names import NAMES
from tests.algorithms.problems.test_functions import compiled_costs
from tests.support import function


def schwefel(z):
    z, total = 10 * z + 420.9687462275036, 418.9828872724338 * len(z)
    for each in z:
        if abs(each) <= 500:
            total -= each * np.sin(abs(each) ** 0.5)
        else:
            rest = 500 - abs(each) % 500
            total -= np.sign(each) * rest * np.sin(rest**0.5) - (abs(each) - 500) ** 2 / 1e4 / len(
                z
            )
    return total


def valley(first, second):
    return 100 * (first**2 - second) ** 2 + (first - 1) ** 2


def elliptic(z):
    return np.logspace(0, 6, len(z)) @ z**2


def discus(z):
    return 1e6 * z[0] ** 2 + z[1:] @ z[1:]


def rastrigin(z):
    return ((0.0512 * z) ** 2 - 10 * np.cos(2 * np.pi * 0.0512 * z) + 10).sum()


def griewank(z):
    return 36 * z @ z / 4000 - np.cos(6 * z / np.arange(1, len(z) + 1) ** 0.5).prod() + 1


def ackley(z):
    ripples = np.exp(np.cos(2 * np.pi * z).mean())
    return 20 + np.e - 20 * np.exp(-0.2 * (z**2).mean() ** 0.5) - ripples


def rosenbrock(z):
    return valley(0.02048 * z[:-1] + 1, 0.02048 * z[1:] + 1).sum()


def scaffer(z):
    pairs = z**2 + np.roll(z, -1) ** 2
    return (0.5 + (np.sin(pairs**0.5) ** 2 - 0.5) / (1 + 0.001 * pairs) ** 2).sum()


def cat(z, bat=False):
    z = 0.05 * z - 1
    first = abs((z @ z) ** 2 - z.sum() ** 2) ** 0.5 if bat else abs(z @ z - len(z)) ** 0.25
    return first + (z @ z / 2 + z.sum()) / len(z) + 0.5


def hgbat(z):
    return cat(z, bat=True)


HYBRIDS = {
    5: ([schwefel, rastrigin, elliptic], {5: "122", 10: "334", 15: "456", 20: "668"}),
    6: ([scaffer, hgbat, rosenbrock, schwefel], {5: "1112", 10: "2233", 15: "2355", 20: "4466"}),
    7: ([scaffer, hgbat, rosenbrock, schwefel, elliptic], {10: "12223", 15: "13335", 20: "24446"}),
}
COMPOSITIONS = {
    8: [(1, rastrigin), (10, griewank), (1, schwefel)],
    9: [(10, ackley), (1e-6, elliptic), (10, griewank), (1, rastrigin)],
    10: [(10, rastrigin), (1, cat), (10, ackley), (1e-6, discus), (1, rosenbrock)],
}


def error(number, x, origins, matrices, shuffle):
    size, z = len(x), matrices[0] @ (x - origins[0])
    if number == 1:
        return z[0] ** 2 + 1e6 * z[1:] @ z[1:]
    if number == 2:
        return schwefel(z)
    if number == 3:
        t, s = 0.2 * (x - origins[0]) * np.sign(origins[0]), 1 - 1 / (2 * (size + 20) ** 0.5 - 8.2)
        bowls = min(t @ t, size + s * ((t + 2.5 + (5.25 / s) ** 0.5) ** 2).sum())
        return bowls + 10 * (size - np.cos(2 * np.pi * matrices[0] @ t).sum())
    if number == 4:
        inner = valley(0.05 * z + 1, np.roll(0.05 * z + 1, -1))
        return (inner**2 / 4000 - np.cos(inner) + 1).sum()
    if number in HYBRIDS:
        parts, counts = HYBRIDS[number]
        groups = np.split(z[shuffle() - 1], np.cumsum(list(map(int, counts[size])))[:-1])
        return sum(part(group) for part, group in zip(parts, groups, strict=True))
    weights, values = [], []
    for index, (factor, part) in enumerate(COMPOSITIONS[number]):
        away = x - origins[index]
        weights.append(
            np.exp(-(away @ away) / 2 / size / (10 * index + 10) ** 2) / (away @ away) ** 0.5
        )
        values.append(factor * part(matrices[index] @ away) + 100 * index)
    return np.average(values, weights=weights)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("cec2020")])
def test_the_optimum_and_random_points(data, name):
    number, size = (int(part[1:]) for part in name.split("_")[1:])
    file = [1, 2, 3, 7, 4, 16, 6, 22, 24, 25][number - 1]
    bias = [100, 1100, 700, 1900, 1700, 1600, 2100, 2200, 2400, 2500][number - 1]

    def load(stem):
        return np.array((data / f"cec2020/{stem}.txt").read_text().split(), float)

    def shuffle():
        return load(f"shuffle_data_{file}_D{size}").astype(int)

    origins = load(f"shift_data_{file}").reshape(-1, 100)[:, :size]
    matrices = load(f"M_{file}_D{size}").reshape(-1, size, size)
    instance, points = function(name, data), np.random.default_rng(0).uniform(-100, 100, (6, size))
    expected = [bias + error(number, point, origins, matrices, shuffle) for point in points]
    assert compiled_costs(instance, points) == pytest.approx(expected, rel=1e-9)
    assert compiled_costs(instance, origins[:1]) == pytest.approx([bias], abs=1e-9)
    assert instance.optimum.value == bias
