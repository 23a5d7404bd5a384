"""Reads an irace set-up as a study. Nothing in its files is ever run as R."""
