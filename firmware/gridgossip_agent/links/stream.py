"""The byte stream under an MQTT connection."""


class Stream:
    """No method blocks. A fault raises OSError, whose text tells the user what is wrong."""

    # The broker account, known by the time that `ready` is true.
    username: "str | None" = None
    password: "str | None" = None
    place = "the broker"  # where the present attempt leads, for messages

    def open(self) -> None:
        """Begin an attempt to connect."""
        raise NotImplementedError

    def ready(self) -> bool:
        """Carry the attempt on. True once bytes can flow."""
        raise NotImplementedError

    def readinto(self, buffer: memoryview) -> int:
        """The count of bytes read, 0 if none are waiting. The end of the stream is a fault."""
        raise NotImplementedError

    def write(self, data: memoryview) -> int:
        """The count of bytes taken, which may be any part of `data`."""
        raise NotImplementedError

    def close(self) -> None:
        """Drop the connection or the attempt, if there is one. Never raises."""
        raise NotImplementedError

    def wait(self, wait_ms: int) -> None:
        """Sleep until there is input, for at most `wait_ms`. The one method that does block."""
        raise NotImplementedError
