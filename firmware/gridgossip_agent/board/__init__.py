"""What surrounds the agent on a chip."""
