"""What whole studies export, as a share of the gain that there is. Nothing is switched off.

Most runs are looked up in tables of others' measurements, so a study takes seconds and the true
mean of any configuration is known. HiGHS, clasp and PyVRP are run, and their exports are tested.
"""
