"""What ours, irace, SMAC3 and Optuna's TPE find with the same solver runs, or the same solver time.

Every study's winner, and the defaults, are tested in *rounds*: the same pairs of an unseen instance
and a fresh seed for all, pair by pair. A *figure* is the mean cost in the test.

*Regret* is a figure minus the reference's. The reference is the best configuration that anyone
found: among the defaults and all winners, those of a study of ours and one of irace's with four
times the budget included. So that luck in the test does not flatter it, it is cross-validated: each
round measures the configuration that is best in the other rounds, and the reference's figure is the
mean of those measurements.
"""
