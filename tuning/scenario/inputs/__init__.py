"""Reads study files, Python calls, exports, and the set-ups of irace and SMAC."""
