"""Agents in a process on a computer. Nothing here is copied to a board."""

# The first words of the lines that a process prints for the host. An agent's id comes next.
ENDED = "gridgossip-ended"
REASON = "gridgossip-reason"  # then why it has no connection, or nothing once it has one
PRINTED = "gridgossip-printed"  # then a line from its driver or its method
