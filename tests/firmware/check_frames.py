from bench import Dice

from gridgossip_agent.links import frames


def test_the_format_of_version_1():
    line = frames.encode(frames.TO_HOST, frames.DATA, 0x1234, 5, 6, b"\x03\x04hi")
    assert line == b"#>AjQSBQYDBGhpOrdCag==\n", line
    assert frames.decode(line[2:]) == (frames.DATA, 0x1234, 5, 6, b"\x03\x04hi")


def test_a_line_is_printable_and_fits_the_smallest_input_buffer():
    full = frames.encode(frames.TO_BOARD, frames.DATA, 3, 3, 3, bytes(range(frames.TO_BOARD_BYTES)))
    empty = frames.encode(frames.TO_BOARD, frames.DATA, 3)
    assert all(32 < byte < 127 for byte in full[:-1]) and full[-1] == 10
    assert len(full) + 3 * len(empty) < 260


def damage(line, dice):
    at, kind = dice.below(len(line)), dice.below(4)
    patch = (dice.bytes(1), b"", line[at : at + 1] + dice.bytes(3), None)[kind]
    return line[:at] if patch is None else line[:at] + patch + line[at + 1 :]


def test_a_damaged_frame_is_never_taken_for_another():
    dice = Dice(1)
    refused = 0
    for _ in range(3000):
        frame = (frames.DATA, dice.below(65536), dice.below(256), 7, dice.bytes(dice.below(40)))
        found = frames.decode(damage(frames.encode(b"", *frame), dice))
        assert found in (None, frame)
        refused += found is None
        assert frames.decode(dice.bytes(dice.below(40))) is None
    assert refused > 2000


class End:
    def __init__(self, mark, window, message):
        self.lines = []
        self.channel = frames.Channel(self.lines.append, mark, 9, window)
        self.message = message
        self.unsent = memoryview(message)
        self.received = bytearray()

    def turn(self, other, dice, faults, heartbeat):
        """Take the other end's lines, of which `faults` in a hundred are lost or damaged."""
        while other.lines:
            text = other.lines.pop(0)[2:]
            if dice.below(100) < faults:
                text = damage(text, dice) if dice.below(2) else b""
            frame = frames.decode(text)
            if frame:
                self.received += self.channel.receive(frame)
        self.unsent = self.unsent[self.channel.write(self.unsent[: dice.below(500)]) :]
        self.channel.answer(heartbeat)


def test_the_stream_survives_a_bad_line():
    for seed, faults, window in ((1, 0, 1), (2, 10, 1), (3, 10, 2), (4, 50, 2)):
        dice = Dice(seed)
        # Long enough for the frame numbers to wrap.
        host = End(frames.TO_BOARD, window, dice.bytes(997) * 45)
        board = End(frames.TO_HOST, 2, dice.bytes(991) * 110)
        for turn in range(30_000):
            heartbeat = faults > 0 and turn % 4 == 0
            host.turn(board, dice, faults, heartbeat)
            board.turn(host, dice, faults, heartbeat)
            if len(host.received) + len(board.received) >= len(host.message) + len(board.message):
                break
        assert host.received == board.message and board.received == host.message


def test_a_sender_waits_for_a_busy_receiver_and_does_not_repeat_itself():
    lines = []
    channel = frames.Channel(lines.append, frames.TO_BOARD, 9, 1)
    assert channel.write(bytes(1000)) == frames.TO_BOARD_BYTES
    assert channel.write(bytes(1000)) == 0
    channel.answer(heartbeat=True)
    assert [len(frames.decode(line[2:])[4]) for line in lines] == [frames.TO_BOARD_BYTES, 0]
    channel.receive((frames.DATA, 9, 0, 1, b""))
    assert channel.write(bytes(10)) == 10
