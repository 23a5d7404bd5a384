"""Tests challengers against a baseline on fresh runs, and gives the verdict."""
