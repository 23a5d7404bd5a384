"""Writes a program's command line and its files, and reads its output."""
