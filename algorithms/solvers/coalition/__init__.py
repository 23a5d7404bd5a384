"""Şenol's p-WSAR, its controller and its members. They take any encoding."""
