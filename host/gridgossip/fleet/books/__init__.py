"""The record of a run: its commits, its closed slots and its events."""
