"""Tunes descent with momentum, which reports each epoch and gives up when it diverges."""

import random

import optuna

import swarmtune


def objective(trial):
    rate = trial.suggest_float("rate", 1e-3, 3, log=True)
    momentum = trial.suggest_float("momentum", 0, 0.99)
    x, speed = 5.0, 0.0
    for epoch in range(20):
        speed = momentum * speed - rate * (2 * x + random.gauss(0, 0.1))
        x += speed
        trial.report(x * x, epoch)
        if x * x > 1000 or trial.should_prune():
            raise optuna.TrialPruned()
    return x * x


study = optuna.create_study(pruner=optuna.pruners.MedianPruner())
# With Optuna alone: study.optimize(objective, n_trials=30)
study = swarmtune.tune(objective, n_trials=30, warm_start=study).optuna_study
pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
print(len(pruned), study.best_params, study.best_trial.intermediate_values[19])
