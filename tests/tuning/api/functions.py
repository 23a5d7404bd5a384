"""Own solvers. Each of their processes imports this, so it imports next to nothing."""

import random


def bowl(values, instance, seed):
    return instance + (values["x"] - 0.7) ** 2 + random.Random(f"{values} {seed}").random() / 20


def descend(parameters, instance, seed):
    """Haste gains much early on, and loses a little at the end."""
    haste, luck = parameters["haste"], seed % 7 / 70
    costs = [100 + haste + luck + 100 * (1 - 0.9 * haste) * (1 - at / 100) for at in range(1, 101)]
    return {"cost": costs[-1], "progress": costs}


def keep_quiet(parameters, instance, seed):
    """With haste it tells nothing until the end, and then of a worse cost."""
    told = [(100, 30)] if parameters["haste"] > 0.5 else [(0, 1000), (50, 20 + seed % 3)]
    return {"cost": told[-1][1], "progress": told}


def objective(trial):
    trial.suggest_float("idle", 0, 1)
    limit = trial.suggest_categorical("limit", [1, None])
    return 9 * abs(trial.suggest_float("x", 0, 1) - 0.2) + (limit or 0) + random.random() / 9
