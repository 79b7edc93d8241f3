"""The algorithms that choose each round's target."""
