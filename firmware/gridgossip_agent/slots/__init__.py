"""Keeps time, commits each slot, and tells the world."""
