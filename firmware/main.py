"""GridGossip agent: MicroPython runs this file at every boot."""

from gridgossip_agent.board.boot import main

main()
