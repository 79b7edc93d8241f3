"""The host's part in a run: it provisions, streams and watches, and is never in the control loop.

Nothing here does I/O or solves the problem, so the simulator and a real broker drive the same code.
"""
