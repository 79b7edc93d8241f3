"""The agent against a link that records, a clock that is turned by hand, and scripted pins."""

import json
import struct

from bench import Dice, HandClock

from gridgossip_agent import interfaces
from gridgossip_agent.agent import Agent
from gridgossip_agent.protocol import topics, wire

CONFIG, CLOCK = topics.config("f", "me"), topics.clock("f")
GOSSIP = topics.board("f", "you", topics.GOSSIP)
PRESENCE = topics.board("f", "you", topics.PRESENCE)
LINKS = topics.board("f", "you", topics.LINKS)
COMMIT = topics.board("f", "me", topics.COMMIT)
EPOCH = 7


class Link(interfaces.Link):
    def __init__(self):
        self.connected, self.max_payload, self.full = True, 8192, False
        self.topics, self.sent = set(), {}

    def attach(self, agent, will_topic, will_payload):
        pass

    def subscribe(self, topic):
        self.topics.add(topic)

    def unsubscribe(self, topic):
        self.topics.remove(topic)

    def publish(self, topic, payload, retain=False):
        if self.connected and not self.full:
            self.sent.setdefault(topic.split("/")[-1], []).append(payload)
        return self.connected and not self.full


class Panel(interfaces.Panel):
    def __init__(self):
        self.position, self.off, self.shown = None, False, []

    def show(self, state, generation, charge):
        if self.shown[-1:] != [(state, generation, charge)]:
            self.shown.append((state, generation, charge))

    def knob(self):
        return self.position

    def switched_off(self):
        return self.off


def floats(*values):
    return b"".join(struct.pack("<f", value) for value in values)


def settings(alone):
    """A generator of 0.5 to 2 with a marginal cost of 1 + p, in units of 10 kW."""
    return {
        "run": 3,
        "epoch": EPOCH,
        "revision": 1,
        "method": "dac",
        "slots": 2,
        "gains": {
            "beta": 0.5,
            "gamma": 0.5,
            "nu": 0.3,
            "tau": 1.0,
            "degree": 1.0,
        },
        "hears": [] if alone else [["you", 1, 1.0]],
        "pacing": {
            "tolerance": 1e-5,
            "calm": 4,
            "steady": 2,
            "steady_within": 0.01,
            "lead": 3,
            "backlog": 4,
            "heartbeat_ms": 1000,
            "patience_ms": 8000,
            "limit": 0,
            "report_every": 10,
            "state_ms": 1000,
        },
        "bases": {"power": 10.0, "price": 1.0, "hours": 1.0},
        "unit": {
            "price_cap": 50.0,
            "injection_min": -30000.0,
            "injection_max": 30000.0,
            "source": {"kinks": [], "higher": [], "ramp_up": 5.0, "ramp_down": 5.0},
        },
        "rating": 2.0,
        "knob_load": 0.5,
        "first": 0,
        "stored": 0.0,
        "previous": None,
        "measurement": 0,
        "off": False,
        "drop": 0,
        "least_ms": 0,
    }


def config(values, load=(1.0, 1.5)):
    series = {"low": 0.5, "high": 2.0, "linear": 1.0, "curvature": 1.0}
    packed = {name: floats(value) for name, value in series.items()}
    packed["load"] = floats(*load)
    return wire.pack_config(values, packed)


def gossip(number, values=(2.0, 2.0, 0.0, 0.0), epoch=EPOCH, window=0):
    return wire.pack_gossip(False, (0, 0, 0), epoch, window, number, floats(*values))


def clock(slot, slot_ms=0, left_ms=0):
    return wire.pack_json({"run": 3, "slot": slot, "slot_ms": slot_ms, "left_ms": left_ms})


class Board:
    """Its clock wraps around 50 ms after it starts."""

    def __init__(self, alone=False):
        self.link, self.clock, self.panel = Link(), HandClock(), Panel()
        self.agent = Agent("f", "me", self.link, self.clock, self.panel)
        self.agent.on_connect()
        self.hear = self.agent.on_message
        self.hear(CONFIG, config(settings(alone)))

    def run(self, milliseconds):
        while milliseconds > 0:
            wait = self.agent.step()
            assert 0 <= wait <= 250
            wait = min(max(wait, 1), milliseconds)
            self.clock.advance(wait)
            milliseconds -= wait

    def last(self, kind):
        return json.loads(self.link.sent[kind][-1])

    def gives(self, kilowatts):
        self.run(2000)
        state = self.last("state")
        return state["state"] == "settled" and abs(state["setpoint"] - kilowatts) < 1e-3


def test_bad_gossip_is_counted_and_never_used():
    board = Board()
    board.hear(GOSSIP, gossip(0))
    board.run(10)
    board.hear(GOSSIP, gossip(1))
    before = board.link.sent["gossip"][-1]
    bad = {
        "malformed": [b"", b"\x01", gossip(2)[:-1], gossip(2, (1.0,)), b"\x09" + gossip(2)[1:]],
        "not_finite": [gossip(2, (float(x), 0, 0, 0)) for x in ("nan", "inf", "-inf", "1e9")],
        "duplicate": [gossip(1)],
        "out_of_date": [gossip(0), gossip(2, epoch=EPOCH + 1)],
    }
    for payloads in bad.values():
        for payload in payloads:
            board.hear(GOSSIP, payload)
    board.agent.on_oversized(GOSSIP)
    assert board.link.sent["gossip"][-1] == before
    board.run(2000)
    assert board.agent.rounds.number == 2
    counts = {reason: len(payloads) for reason, payloads in bad.items()}
    counts["oversized"] = 1
    assert board.last("state")["dropped"] == counts


def test_windows_are_never_mixed():
    board = Board()
    board.hear(GOSSIP, gossip(0))
    board.run(10)
    board.hear(GOSSIP, gossip(1))
    board.hear(CLOCK, clock(1))
    board.run(10)
    board.hear(GOSSIP, gossip(0))
    board.run(10)
    assert (board.agent.planner.window, board.agent.rounds.number) == (1, 0)
    assert board.agent.telemetry.dropped == {"out_of_date": 1}
    board.hear(GOSSIP, gossip(0, window=2))  # its neighbour heard the clock first
    board.run(10)
    assert (board.agent.planner.window, board.agent.rounds.number) == (2, 1)


def test_garbage_on_every_topic():
    dice, board = Dice(1), Board()
    genuine = {
        CONFIG: config(settings(False)),
        CLOCK: clock(0, 1000, 500),
        GOSSIP: gossip(1),
        PRESENCE: topics.OFFLINE,
        LINKS: wire.pack_json({"epoch": EPOCH, "hears": [["me", 0, 1.0], ["them", 2, 0.5]]}),
    }
    assert board.link.topics == set(genuine) | {COMMIT}
    names = sorted(genuine)
    for turn in range(3000):
        topic = names[dice.below(len(names))]
        payload = bytearray(genuine[topic])
        for _ in range(dice.below(3)):
            payload[dice.below(len(payload))] = dice.below(256) if turn & 1 else 48 + dice.below(10)
        choices = (
            payload,
            payload,
            payload[: dice.below(len(payload))],
            dice.bytes(20),
            b"[" * 500,
        )
        board.hear(topic, bytes(choices[dice.below(len(choices))]))
        board.run(2)
    assert board.agent.telemetry.dropped["malformed"] > 500
    board.hear(CONFIG, b"")
    board.hear(CLOCK, clock(0))
    assert board.link.topics == {CONFIG, CLOCK, COMMIT}
    board.hear(CONFIG, config(settings(True), (1.0, 1.0)))
    assert board.gives(10)


def places(value):
    """Every container and key in a nested value."""
    for key in sorted(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], (dict, list)):
            yield from places(value[key])


def test_any_value_of_a_configuration_can_be_wrong():
    refusals = 0
    for index in range(len(list(places(settings(False))))):
        for wrong in (None, "x", -1, 0, 1 << 29, 1e25, [], {"a": 1}, "left out"):
            values = settings(False)
            values["epoch"] += index & 1  # as a revision of the running one, or as a new one
            holder, key = list(places(values))[index]
            if wrong == "left out":
                del holder[key]
            else:
                holder[key] = wrong
            board = Board()
            board.hear(CONFIG, config(values))
            for number in range(3):
                board.hear(GOSSIP, gossip(number, epoch=EPOCH + (index & 1)))
                board.run(2)
            board.hear(CLOCK, clock(1))
            board.run(2)
            if board.agent.state == interfaces.FAULT:
                refusals += 1
                assert board.last("state")["note"]
                assert board.link.sent["presence"][-1] == topics.OFFLINE
                assert board.link.topics == {CONFIG, CLOCK, COMMIT}
                assert board.panel.shown[-1] == (interfaces.FAULT, 0, 0)
    assert refusals > 50


def test_an_unreadable_configuration_leaves_the_old_one():
    board, good = Board(True), config(settings(True), (2.0, 2.0))
    for payload in (good[:-1], b"{}\n", good.replace(b'"nu":', b'"nu":1e999,"x":')):
        board.hear(CONFIG, payload)
    assert board.gives(10)
    assert board.last("state")["dropped"] == {"malformed": 2, "not_finite": 1}
    board.agent.on_oversized(CONFIG)
    board.run(10)
    assert "too long" in board.last("state")["note"]
    board.hear(CONFIG, good)
    assert board.gives(20)
    assert board.link.sent["presence"][-1] == topics.ONLINE


def test_it_goes_quiet_and_wakes():
    board = Board(True)
    assert board.gives(10)
    board.run(5000)
    rounds, board.link.sent = board.agent.rounds.done, {}
    board.hear(CONFIG, config(settings(True)))  # a repeat is no news
    board.run(20000)
    assert board.agent.rounds.done == rounds
    assert 18 <= len(board.link.sent["gossip"]) <= 21  # a heartbeat a second
    board.hear(CONFIG, config(settings(True), (1.25, 1.5)))
    assert board.gives(12.5)


def test_a_silent_neighbour_is_bypassed_until_it_speaks():
    board = Board()
    board.hear(LINKS, wire.pack_json({"epoch": EPOCH, "hears": [["me", 0, 1.0]]}))
    board.run(7900)
    assert board.agent.rounds.done == 0
    board.run(1200)
    assert board.gives(10)
    assert board.last("state")["bypassing"] == ["you"]
    board.hear(GOSSIP, gossip(0))
    board.run(1100)
    assert board.last("state")["bypassing"] == []


def test_knob_and_button():
    board = Board(True)
    board.panel.position = 0.5
    assert board.gives(12.5)
    assert abs(board.panel.shown[-1][1] - 0.625) < 1e-4
    board.panel.off = True
    board.run(100)
    assert board.link.sent["presence"][-1] == topics.OFFLINE
    assert board.panel.shown[-1] == (interfaces.OFFLINE, 0, 0)
    assert board.last("state")["setpoint"] == 0
    sent = len(board.link.sent["gossip"])
    board.run(5000)
    assert len(board.link.sent["gossip"]) == sent
    board.panel.off = False
    assert board.gives(12.5)
    assert board.link.sent["presence"][-1] == topics.ONLINE


def test_outputs_stay_off_while_nothing_is_agreed():
    dice, board = Dice(2), Board()
    for number in range(300):
        board.hear(GOSSIP, gossip(number, [dice.below(2001) / 10 - 100 for _ in range(4)]))
        board.run(2)
    assert board.agent.rounds.done == 300
    assert {generation for _, generation, _ in board.panel.shown} == {0}


def test_outputs_are_off_when_cut_off_and_until_it_has_agreed_again():
    board = Board(True)
    assert board.gives(10)
    board.link.connected = False
    board.run(1)
    assert board.panel.shown[-1] == (interfaces.FAULT, 0, 0)
    board.link.connected = True
    board.agent.on_connect()
    board.agent.step()
    assert board.panel.shown[-1] == (interfaces.SOLVING, 0, 0)
    assert board.gives(10)


def test_it_keeps_time_with_no_host_and_without_drift():
    board = Board(True)
    board.hear(CLOCK, clock(0, 1010, 500))
    board.run(2400)
    board.hear(CLOCK, clock(0, 1010, 500))  # the retained copy, after a reconnection
    board.run(99)
    assert board.agent.planner.window == 0  # the host may go first by two seconds
    board.run(50 * 1010 + 100)
    assert board.agent.planner.window == 51
    rows = board.last("commit")["slots"]
    assert [row[0] for row in rows] == list(range(35, 51))
    for row in rows:
        assert abs(row[1] - (15 if row[0] & 1 else 10)) < 1e-3


def test_a_commit_that_the_link_refuses_is_sent_later():
    board = Board(True)
    assert board.gives(10)
    board.link.full = True
    board.hear(CLOCK, clock(1))
    board.run(100)
    board.link.full = False
    board.run(1000)
    assert [row[0] for row in board.last("commit")["slots"]] == [0]
    assert len(board.link.sent["commit"]) == 1


def committed(board):
    return [row[0] for row in board.last("commit")["slots"]]


def test_a_board_that_was_frozen_commits_none_of_what_it_slept_through():
    board = Board(True)
    assert board.gives(10)
    board.hear(CLOCK, clock(1, 4000, 4000))
    assert board.gives(15)
    board.clock.advance(20000)
    for slot in range(2, 7):  # as they were queued
        board.hear(CLOCK, clock(slot, 4000, 4000))
        board.run(1)
    assert board.gives(10)
    board.hear(CLOCK, clock(7))
    board.run(10)
    assert committed(board) == [0, 6]


def test_a_board_that_was_cut_off_neither_commits_nor_leads_by_its_own_timer():
    board = Board(True)
    board.hear(CLOCK, clock(0, 1000, 1000))
    assert board.gives(10)
    board.link.connected = False
    board.run(30000)
    board.link.connected = True
    board.agent.on_connect()
    board.run(1)
    board.hear(CLOCK, clock(2))  # the host has held its slots open
    assert board.gives(10)
    board.hear(CLOCK, clock(3))
    board.run(10)
    assert (board.agent.planner.window, committed(board)) == (3, [2])


def test_of_several_slots_that_pass_at_once_it_ran_only_the_first():
    board = Board(True)
    assert board.gives(10)
    board.hear(CLOCK, clock(4))
    board.run(10)
    assert committed(board) == [0]
    assert board.agent.planner.starting_point()[1] == 0


def rebooted(retained, config_first=True):
    """A board that finds this on its own commit topic."""
    board = Board(True)
    if not config_first:
        board.hear(CONFIG, b"")
    board.hear(COMMIT, retained)
    if not config_first:
        board.hear(CONFIG, config(settings(True)))
    assert COMMIT not in board.link.topics
    return board


def old_commits(**changes):
    message = {"run": 3, "slots": [[4, 7.5, 0, 0, 10, 0, 2]], "terms": [[EPOCH, 1, 0, True]]}
    message.update(changes)
    return wire.pack_json(message)


def test_after_a_reboot_it_goes_on_from_its_own_last_commit():
    for config_first in (True, False):
        board = rebooted(old_commits(), config_first)
        assert (board.agent.planner.window, board.agent.planner.starting_point()[1]) == (5, 0.75)
        assert board.gives(15)
        board.hear(CLOCK, clock(6))
        board.run(10)
        assert committed(board) == [4, 5]


def test_commits_that_are_stale_or_unsound_are_not_gone_on_from():
    for changes in (
        {"run": 2},
        {"terms": [[EPOCH, 1, 9, True]]},
        {"terms": []},
        {"terms": None},
        {"measured": 1},
        {"slots": []},
        {"slots": [[4, 7.5]]},
        {"slots": [[-1, 7.5, 0, 0, 10, 0, 2]]},
        {"slots": [[4, "x", 0, 0, 10, 0, 2]]},
    ):
        for config_first in (True, False):
            board = rebooted(old_commits(**changes), config_first)
            assert board.gives(10) and board.agent.planner.window == 0, changes


def test_repeats_come_soon_after_a_loss_and_then_thin_out():
    board = Board()
    board.hear(GOSSIP, wire.pack_gossip(True, (0, 0, 0), EPOCH, 0, 0, floats(2, 2, 0, 0)))
    board.run(20)
    assert len(board.link.sent["gossip"]) >= 4
    board.run(5000)
    assert len(board.link.sent["gossip"]) < 30
