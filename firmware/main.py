"""GridGossip agent: MicroPython runs this file at every boot."""

from gridgossip_agent.boot import main

main()
