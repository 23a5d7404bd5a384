"""Tunes a greedy filling of a knapsack, with an objective that holds its data."""

import random

import optuna

import swarmtune


class Packing:
    def __init__(self, count, capacity):
        luck = random.Random(0)
        self.items = [(luck.randint(1, 99), luck.randint(1, 99)) for _ in range(count)]
        self.capacity = capacity

    def __call__(self, trial):
        power = trial.suggest_float("power", 0, 6)
        limit = trial.suggest_categorical("heaviest", [None, 30, 60])
        room, profit = self.capacity, 0
        for value, weight in sorted(self.items, key=lambda item: -item[0] / item[1] ** power):
            if weight <= min(room, limit or room):
                room, profit = room - weight, profit + value
        trial.set_user_attr("room", room)
        return profit


study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=1))
study.enqueue_trial({"power": 1.0, "heaviest": None})
packing = Packing(count=200, capacity=2500)
# With Optuna alone: study.optimize(packing, n_trials=30)
study = swarmtune.tune(packing, n_trials=30, warm_start=study, sampler=study.sampler).optuna_study
print(study.best_params, study.best_value, study.best_trial.user_attrs["room"])
