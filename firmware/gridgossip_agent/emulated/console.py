"""What a user's file prints on an emulated board, passed to the host under that board's name."""

from gridgossip_agent.emulated import PRINTED


class Console:
    speaker = ""  # the agent whose turn it is

    def print(self, *values: object, sep: str = " ", end: str = "\n", **_: object) -> None:
        """Each call ends its line, since the host's own messages share the stream."""
        for line in (sep.join([str(value) for value in values]) + end).splitlines():
            print(PRINTED, self.speaker, line)


console = Console()
