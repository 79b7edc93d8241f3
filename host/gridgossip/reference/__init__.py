"""The exact optimum, from a central solver. It judges the fleet and never steers it."""

from gridgossip.reference.optimum import Optimum, solve
from gridgossip.reference.penalty import PenaltyBound, penalty_bound

__all__ = ["Optimum", "PenaltyBound", "penalty_bound", "solve"]
