"""Recognises what swarmtune and MLflow write, which is never an instance or a solver's code."""

import re
from collections.abc import Collection

KEPT_RUN = "swarmtune-call.txt"  # It lies beside the output that was kept of a run.
_ANYWHERE = re.compile(r"mlflow\.(db.*|lock)|mlruns|mlartifacts|__pycache__")


def others_among(names: Collection[str]) -> list[str]:
    """Given all the names in one folder, return those that neither we nor MLflow wrote."""
    if "ledger.log" in names or KEPT_RUN in names:
        return []
    beside_store = ("artifacts",) if "mlflow.lock" in names else ()
    return [name for name in names if not (_ANYWHERE.fullmatch(name) or name in beside_store)]
