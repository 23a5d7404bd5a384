"""Reads the scenario and instance files of SMAC, ParamILS and AClib."""
