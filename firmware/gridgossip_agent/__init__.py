"""The agent: the same files on a board, under the MicroPython unix port and under CPython."""

VERSION = "0.3.0"
