"""Finds a candidate: an Optuna study proposes, a race sifts, and a confirmation picks."""
