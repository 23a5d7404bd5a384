"""Captures what a user's function logs to MLflow outside a run of its own.

MLflow would start a run for it, which all calls in this process would share and none would end.
"""

import functools
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from swarmtune.tuning.processes.code.inspecting import attributes_of, is_users_module
from swarmtune.tuning.processes.template.import_hook import after_import

_FLUENT = "mlflow.tracking.fluent"
_DROPPED = (
    *("log_param", "log_params", "set_tag", "set_tags", "log_artifact", "log_artifacts"),
    *("log_text", "log_dict", "log_figure", "log_image", "log_table", "log_input", "log_inputs"),
)


class MlflowCapture:
    """Patches MLflow's logging calls. Make it before the function, which may import them by name.

    Attributes:
        metrics: The metrics that have been logged.
        dropped: The names of the other calls that have been made.
    """

    def __init__(self) -> None:
        self.metrics: dict[Any, Any] = {}
        self.dropped: set[str] = set()
        if _FLUENT in sys.modules:  # This is a fork of the user's script.
            self._patch(sys.modules[_FLUENT])
        else:
            after_import(self._patch, only=_FLUENT)

    def _patch(self, fluent: ModuleType) -> None:
        substitutes: dict[str, Callable[..., Any]] = {
            "log_metric": lambda key, value, *_, **__: self.metrics.update({key: value}),
            "log_metrics": lambda metrics, *_, **__: self.metrics.update(metrics),
            **{name: functools.partial(self._drop, name) for name in _DROPPED},
        }
        patched = {}  # By the id of MLflow's function.
        for name, substitute in substitutes.items():
            if original := getattr(fluent, name, None):
                patched[id(original)] = _unless_in_run(fluent, original, substitute)
        for module_name, module in list(sys.modules.items()):
            if module_name in (_FLUENT, "mlflow") or is_users_module(module_name):
                variables = attributes_of(module)
                for name, value in list(variables.items()):
                    if id(value) in patched:
                        variables[name] = patched[id(value)]

    def _drop(self, call: str, /, *arguments: Any, **keywords: Any) -> None:
        self.dropped.add(call)


def _unless_in_run(
    fluent: Any, original: Callable[..., Any], substitute: Callable[..., Any]
) -> Callable[..., Any]:
    @functools.wraps(original)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if fluent.active_run() or keywords.get("run_id"):
            return original(*arguments, **keywords)
        return substitute(*arguments, **keywords)

    return call
