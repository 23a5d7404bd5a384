"""Swarms for binary problems: those of Güner (2006), and Kennedy and Eberhart's."""
