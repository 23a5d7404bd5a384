"""Tunes a schedule of step sizes for descent, with as many phases as it takes."""

import numpy as np
import optuna

import swarmtune


def make_objective(curvatures):
    def objective(trial):
        phases = trial.suggest_int("phases", 1, 3)
        rates = [trial.suggest_float(f"rate_{at}", 1e-3, 0.2, log=True) for at in range(phases)]
        point = np.random.normal(size=len(curvatures))
        for rate in rates:
            for _ in range(60 // phases):
                point -= rate * (curvatures * point + np.random.normal(0, 0.3, len(point)))
        return float(curvatures @ point**2)

    return objective


objective = make_objective(np.linspace(1, 9, 12))
study = optuna.create_study()
# With Optuna alone: study.optimize(objective, n_trials=30)
study = swarmtune.tune(objective, n_trials=30, warm_start=study).optuna_study
print(study.trials_dataframe().sort_values("value").head(3), study.best_params)
