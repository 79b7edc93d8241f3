"""A run over a real broker, with real boards, emulated ones or both."""

from gridgossip.live.options import RunOptions
from gridgossip.live.session import Session

__all__ = ["RunOptions", "Session"]
