"""GridGossip agent: MicroPython runs this file at every boot."""

import sys

from gridgossip_agent.board.boot import main

# A Pico starts with its PIO assembler on the heap. A driver that wants it imports it again.
globals().pop("rp2", None)
sys.modules.pop("rp2", None)

main()
