"""Chooses between two searches for the lowest point of a rugged curve."""

import math
import random

import optuna

import swarmtune


def height(x):
    return x * x + 10 * (1 - math.cos(2 * math.pi * x))


def objective(trial):
    method = trial.suggest_categorical("method", ["restarts", "annealing"])
    step = trial.suggest_float("step", 0.001, 2.0, log=True)
    x = random.uniform(-5, 5)
    if method == "restarts":
        starts = trial.suggest_int("starts", 1, 20)
        x = min((random.uniform(-5, 5) for _ in range(starts)), key=height)
        heat = 0.0
    else:
        heat = trial.suggest_float("heat", 0.01, 50.0, log=True)
    for turn in range(200):
        other = x + random.gauss(0, step)
        if height(other) - height(x) < heat * 0.97**turn * random.expovariate(1):
            x = other
    return height(x)


study = optuna.create_study()
# With Optuna alone: study.optimize(objective, n_trials=30)
study = swarmtune.tune(objective, n_trials=30, warm_start=study).optuna_study
print(study.best_params)
