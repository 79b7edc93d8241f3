"""Measures and drives what is wired to a board."""
