"""Shows a study in MLflow. All that is there can be rebuilt from the ledger.

A study appends its `rows` to a journal beside the ledger. One child process follows that journal,
and makes MLflow match it (`sync`). Only that process imports `sync`, `experiment` and `database`,
and with them MLflow.
"""
