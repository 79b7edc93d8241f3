"""GridGossip."""
