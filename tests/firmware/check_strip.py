"""The strip of a real agent, read from the frames that it sends to its pin."""

import sys

import check_agent
import machine
from bench import HandClock

from gridgossip_agent import interfaces
from gridgossip_agent.agent import Agent
from gridgossip_agent.board.pins import PinPanel
from gridgossip_agent.protocol import wire

STRIP = "gridgossip_agent.board.strip"
STORE = {
    "final": 0.0,
    "final_value": 0.0,
    "retention": 1.0,
    "charge_efficiency": 1.0,
    "discharge_efficiency": 1.0,
    "charge_cost": 0.0,
    "discharge_cost": 0.0,
}
LETTERS = {(1, 0, 0): "G", (1, 1, 0): "O", (0, 1, 0): "R", (0, 0, 1): "B", (1, 1, 1): "W"}


class Table:
    """A lone board. Its source gives -2 to 2, and its store holds 4 and moves 1 in a slot."""

    def __init__(self, length=8, parts=("source",), stored=0.0):
        self.clock = HandClock()
        self.panel = PinPanel({"strip": 18, "strip_length": length}, self.clock)
        self.panel.health = dict  # CPython has no heap to report
        self.frames = machine.pins[18].frames
        agent = Agent("f", "me", check_agent.Link(), self.clock, self.panel)
        settings = check_agent.settings(True)
        series = {"load": 0.5}
        if "source" in parts:
            series.update({"low": -2, "high": 2, "linear": 1, "curvature": 1})
        else:
            del settings["unit"]["source"]
        if "battery" in parts:
            settings["unit"]["battery"], settings["stored"] = STORE, stored
            series.update({"energy_min": 0, "energy_max": 4, "use": 0})
            series.update({"charge_max": 1, "discharge_max": 1})
        packed = {name: check_agent.floats(value) for name, value in series.items()}
        agent.on_message(check_agent.CONFIG, wire.pack_config(settings, packed))
        self.agent, self.planner = agent, agent.planner

    def see(self, generation=0.0, storage=0.0):
        self.planner.unit.applied = generation, storage, 0.0, 0.0
        return self.see_state(interfaces.SETTLED, self.planner)

    def see_state(self, state, planner=None):
        self.clock.advance(128)
        self.panel.strip.show(state, planner)
        return self.colours()

    def leds(self):
        frame = self.frames[-1]
        return [tuple(frame[at : at + 3]) for at in range(0, len(frame), 3)]

    def colours(self):
        return "".join(LETTERS.get(tuple(min(c, 1) for c in led), ".") for led in self.leds())


def test_a_board_with_no_strip_does_not_load_its_code():
    sys.modules.pop(STRIP, None)
    PinPanel({"led": "LED", "strip": None}, HandClock()).close()
    assert STRIP not in sys.modules
    Table()
    assert STRIP in sys.modules


def test_power_is_a_bar_whose_colour_is_its_direction():
    table = Table()
    for power, bar in (
        (2, "GGGGGGGG"),
        (1, "GGGG...."),
        (0.05, "G......."),
        (0.001, "W......."),
        (-0.5, "OO......"),
        (-1e9, "OOOOOOOO"),
    ):
        assert table.see(power) == bar, power
    assert Table(parts=()).see() == "OO......"  # a board with only a load


def test_the_ripple_runs_outwards_while_giving_and_inwards_while_taking():
    for power, step in ((2, 1), (-2, -1)):
        table, places = Table(), []
        for _ in range(6):
            table.see(power)
            table.see(power)
            sums = [sum(led) for led in table.leds()]
            places.append(sums.index(min(sums)))
        assert places == [(places[0] + step * k) % 4 for k in range(6)]


def test_a_store_shows_its_charge_on_the_far_half():
    for stored, storage, bars in ((4, -1, "GGGGBBBB"), (1, 0.5, "OO..B..."), (0, 0, "W.......")):
        assert Table(8, ("battery",), stored).see(storage=storage) == bars
    assert Table(5, ("source", "battery"), 2).see(2, 0.7) == "GG.B."


def test_one_led_or_no_plan_gives_a_status_light():
    single = Table(1)
    for state, colour, beats in (
        (interfaces.JOINING, "B", 8),
        (interfaces.SOLVING, "O", 8),
        (interfaces.SETTLED, "G", 16),
        (interfaces.OFFLINE, "W", 1),
        (interfaces.FAULT, "R", 3),
    ):
        seen = [single.see_state(state, single.planner) for _ in range(16)]
        assert sorted(seen) == ["."] * (16 - beats) + [colour] * beats
    long = Table()
    long.see(2)
    assert {long.see_state(interfaces.FAULT) for _ in range(16)} == {"R.......", "........"}


def test_no_length_draws_more_than_100_milliamperes_or_loses_a_colour():
    for length in range(2, 61):
        table = Table(length, ("source", "battery"), 4)
        for power, colour in ((2, "G"), (-2, "O")):
            assert table.see(power) == colour * (length - length // 2) + "B" * (length // 2)
            assert sum(table.frames[-1]) * 20 / 255 <= 100


def test_the_agent_draws_at_most_once_in_a_beat_and_closing_puts_it_out():
    table = Table()
    table.agent.on_connect()
    for _ in range(1280):
        table.agent.step()
        table.clock.advance(1)
    assert table.colours() == "GG......" and 1 < len(table.frames) <= 11
    table.panel.close()
    assert table.colours() == "........"
