"""Shows a study in MLflow. All that is there can be rebuilt from the ledger.

Only `desk`, `experiment` and `database` import MLflow, and only the clerk's process imports them.
"""
