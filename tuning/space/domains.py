"""Optuna's distributions for the *values* of parameters, as a user should see them.

Samplers draw coordinates instead: see `Dimension`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)


class Domains:
    """Holds one distribution for each parameter, wide enough for the defaults and fixed values."""

    def __init__(
        self, searched: Mapping[str, BaseDistribution], configurations: Iterable[Mapping[str, Any]]
    ) -> None:
        """Widen the `searched` distributions to hold these configurations."""
        values: dict[str, list[Any]] = {name: [] for name in searched}
        for configuration in configurations:
            for name, value in configuration.items():
                values.setdefault(name, []).append(value)
        self._domains = {name: _holding(searched.get(name), own) for name, own in values.items()}

    def of(self, values: Mapping[str, Any]) -> dict[str, BaseDistribution]:
        """Return the distributions of a configuration's parameters.

        A range that depends on other parameters grows to hold each new value.
        """
        for name, value in values.items():
            self._domains[name] = _holding(self._domains.get(name), [value])
        return {name: self._domains[name] for name in values}


def _holding(domain: BaseDistribution | None, values: Sequence[Any]) -> BaseDistribution:
    """Return a distribution that holds these values as well. It is the same one if that does."""
    if domain is None or isinstance(domain, CategoricalDistribution):
        choices = list(domain.choices) if domain else []
        known = len(choices)
        for value in values:
            if value not in choices:
                choices.append(value)
        return domain if domain and len(choices) == known else CategoricalDistribution(choices)
    assert isinstance(domain, IntDistribution | FloatDistribution)
    low: Any = min([domain.low, *values])
    high: Any = max([domain.high, *values])
    if (low, high) == (domain.low, domain.high):
        return domain
    return type(domain)(low, high, log=domain.log and low > 0)
