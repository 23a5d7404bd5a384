"""Rewrites the forbidden expressions of SMAC 2, such as `low >= high`, in our syntax.

SMAC takes every choice for a number, and a text among its values stands without quotes.
"""

import re
from collections.abc import Callable, Mapping

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.spaces.parameters import Parameter
from swarmtune.tuning.space.parsing import NUMBER, quoted_name

_TOKEN = re.compile(rf"{NUMBER}(?!\w)|\w+|[=!<>]=|&&|\|\||\S")
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_FUNCTIONS = {"ceil": "ceiling"}

Comparison = Callable[[Parameter, str, str], str]  # Writes one of a parameter with a value.


def translated(text: str, parameters: Mapping[str, Parameter], compared: Comparison) -> str:
    tokens, parts = _TOKEN.findall(text), []
    texts = {name: each for name, each in parameters.items() if _has_texts(each)}
    while tokens:
        left, sign, right = [*tokens[:3], "", ""][:3]
        if sign in _MIRRORED and (left in texts or right in texts):
            parts.append(f"({_comparison(left, sign, right, texts, compared)})")
            del tokens[:3]
            continue
        token = tokens.pop(0)
        if token in texts:
            raise InputError(f"{token} has texts for values, so it can only be compared with one")
        if token in parameters:
            parts.append(f"as.numeric({quoted_name(token)})")
        else:
            parts.append(_FUNCTIONS.get(token, token))
    return " ".join(parts)


def _comparison(
    left: str, sign: str, right: str, texts: Mapping[str, Parameter], compared: Comparison
) -> str:
    if left not in texts:
        return compared(texts[right], _MIRRORED[sign], left)
    if right not in texts:
        return compared(texts[left], sign, right)
    if sign not in ("==", "!="):
        raise InputError(
            f"{sign} between {left} and {right} is not supported, since both have texts"
        )
    return f"{quoted_name(left)} {sign} {quoted_name(right)}"


def _has_texts(parameter: Parameter) -> bool:
    return not all(re.fullmatch(f"[+-]?{NUMBER}", str(each)) for each in parameter.dimension.values)
