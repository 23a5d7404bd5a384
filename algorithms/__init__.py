"""Compiled solvers and the problems they solve. Knows nothing of tuning, Optuna or MLflow."""

import importlib
import sys
from pathlib import Path

# This package is `swarmtune.algorithms`. With a checkout on the path, as after an editable install,
# `import algorithms` may find it before the user's package. So import again, without the checkout.
if __name__ == "algorithms":
    checkout, whole_path = Path(__file__).parents[1].resolve(), sys.path
    sys.path = [folder for folder in whole_path if Path(folder).resolve() != checkout]
    del sys.modules[__name__]
    try:
        importlib.import_module(__name__)
    finally:
        sys.path = whole_path
