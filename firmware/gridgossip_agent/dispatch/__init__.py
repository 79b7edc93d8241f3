"""The dispatch maths. It does no I/O and reads no clock; `dac.py` is the place to start."""
