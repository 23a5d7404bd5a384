"""Swarms of real-valued points, which reach other problems through a decoder."""
