"""Proposes the candidates of a search."""
