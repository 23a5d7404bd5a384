"""Teaches numba our structures and helpers.

These modules import numba, which is slow. They are imported only when something is compiled, so
solvers and problems can be declared, listed and read without it.
"""
