"""Tunes a program that it starts for each trial, and keeps the study in a database."""

import argparse
import subprocess
import sys

import optuna

import swarmtune

PROGRAM = """
import random, sys
size, elite = map(int, sys.argv[1:])
pool = [random.uniform(-9, 9) for _ in range(size)]
for _ in range(300 // size):
    best = sorted(pool, key=abs)[:elite]
    pool = best + [random.choice(best) + random.gauss(0, 0.3) for _ in range(size - elite)]
print(min(map(abs, pool)))
"""


def objective(trial):
    size = trial.suggest_int("size", 4, 100)
    elite = trial.suggest_int("elite", 1, size // 2)
    command = [sys.executable, "-S", "-c", PROGRAM, str(size), str(elite)]
    return float(subprocess.check_output(command))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--trials", type=int, default=12)
    parser.add_argument("--storage", default="sqlite:///studies.db")
    arguments = parser.parse_args()
    trials, url = arguments.trials, arguments.storage
    study = optuna.create_study(study_name="pool", storage=url, load_if_exists=True)
    # With Optuna alone: study.optimize(objective, n_trials=trials)
    study = swarmtune.tune(objective, n_trials=trials, warm_start=study, storage=url).optuna_study
    print(study.best_params)


if __name__ == "__main__":
    main()
