"""Takes what a user's function logs to MLflow outside a run of its own.

MLflow would start a run for it, which all calls in this process would share and none would end.
"""

import functools
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from swarmtune.tuning.processes.code.inspecting import attributes_of, is_users_module

_HOME = "mlflow.tracking.fluent"
_DROPPED = (
    *("log_param", "log_params", "set_tag", "set_tags", "log_artifact", "log_artifacts"),
    *("log_text", "log_dict", "log_figure", "log_image", "log_table", "log_input", "log_inputs"),
)


class Logged:
    """It must be there before the function is loaded, which may import the calls by name."""

    def __init__(self) -> None:
        self.metrics: dict[Any, Any] = {}
        self.dropped: set[str] = set()
        if _HOME in sys.modules:  # This is a fork of the user's script.
            self._divert(sys.modules[_HOME])
        else:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        found: Any = PathFinder.find_spec(name, path, target) if name == _HOME else None
        if found:

            def execute(module: ModuleType) -> None:
                del found.loader.exec_module
                found.loader.exec_module(module)
                self._divert(module)

            found.loader.exec_module = execute
        return found

    def _divert(self, home: ModuleType) -> None:
        ours: dict[str, Callable[..., Any]] = {
            "log_metric": lambda key, value, *_, **__: self.metrics.update({key: value}),
            "log_metrics": lambda metrics, *_, **__: self.metrics.update(metrics),
            **{name: functools.partial(self._drop, name) for name in _DROPPED},
        }
        diverted = {
            id(theirs): _unless_in_run(home, theirs, own)
            for name, own in ours.items()
            if (theirs := getattr(home, name, None))
        }
        for name, module in list(sys.modules.items()):
            if name in (_HOME, "mlflow") or is_users_module(name):
                names = attributes_of(module)
                names |= {
                    key: diverted[id(each)] for key, each in names.items() if id(each) in diverted
                }

    def _drop(self, call: str, /, *arguments: Any, **keywords: Any) -> None:
        self.dropped.add(call)


def _unless_in_run(
    home: Any, theirs: Callable[..., Any], ours: Callable[..., Any]
) -> Callable[..., Any]:
    @functools.wraps(theirs)
    def call(*arguments: Any, **keywords: Any) -> Any:
        has_run = home.active_run() or keywords.get("run_id")
        return (theirs if has_run else ours)(*arguments, **keywords)

    return call
