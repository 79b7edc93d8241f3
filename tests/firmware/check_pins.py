import machine
from bench import Dice, HandClock, raised

from gridgossip_agent import interfaces
from gridgossip_agent.board import inputs, pins
from gridgossip_agent.interfaces import SetupError

WIRING = {"led": "LED", "generation": 0, "charge": 4, "button": 6, "knob": 26}


def wired():
    clock = HandClock()
    return pins.PinPanel(WIRING, clock), clock


def test_each_state_has_its_own_blinking():
    seen = {}
    for state in (
        interfaces.JOINING,
        interfaces.SOLVING,
        interfaces.SETTLED,
        interfaces.OFFLINE,
        interfaces.FAULT,
    ):
        clock = HandClock((1 << 30) - 2048)
        panel = pins.PinPanel(WIRING, clock)
        seen[state] = ""
        for _ in range(32):
            panel.show(state, 0, 0)
            seen[state] += ".#"[machine.pins["LED"].level]
            clock.advance(128)
    assert seen == {
        interfaces.JOINING: "########........" * 2,
        interfaces.SOLVING: "#." * 16,
        interfaces.SETTLED: "#" * 32,
        interfaces.OFFLINE: "#..............." * 2,
        interfaces.FAULT: "#.#.#..........." * 2,
    }
    assert machine.pins["LED"].writes == 12  # only on a change


def test_outputs_start_off_stay_in_range_and_end_off():
    panel, _ = wired()
    assert machine.pwms[0].duty == machine.pwms[4].duty == 0
    nan, inf = float("nan"), float("inf")
    for level, duty in ((0.5, 32767), (1.7, 65535), (nan, 0), (inf, 65535), (-0.2, 0), (1, 65535)):
        panel.show(interfaces.SETTLED, level, 0.25)
        assert (machine.pwms[0].duty, machine.pwms[4].duty) == (duty, 16383)
    panel.close()
    assert machine.pwms[0].duty == machine.pwms[4].duty == machine.pins["LED"].level == 0
    assert machine.pins[6].handler is None


def test_a_board_with_nothing_wired_works():
    panel = pins.PinPanel({"led": None}, HandClock())
    panel.show(interfaces.SOLVING, 1, 1)
    assert panel.knob() is None and not panel.switched_off()


def test_a_wrong_pin_is_named():
    for wiring, text in (({"knob": 3}, "3 cannot be the knob"), ({"led": 99}, "99 cannot be the")):
        assert text in raised(SetupError, pins.PinPanel, wiring, HandClock())


def turn_knob(panel, clock, reading, samples):
    """The positions reported while the knob rests at `reading`, with 2% of noise either way."""
    dice = Dice(reading)
    machine.adcs[26].source = lambda: min(max(reading + dice.below(2600) - 1300, 0), 65535)
    positions = []
    for _ in range(samples):
        clock.advance(inputs.SAMPLE_MS)
        positions.append(panel.knob())
    return positions


def test_the_knob_follows_a_hand_and_ignores_noise():
    panel, clock = wired()
    for reading, position in ((16384, 0.25), (65535, 1), (45000, 0.69), (0, 0), (6000, 0.08)):
        reached = turn_knob(panel, clock, reading, 50)[-1]
        assert abs(reached - position) <= (0 if position in (0, 1) else 0.03), (reading, reached)
        # One last correction can come late, if the knob stopped at the edge of the dead band.
        assert len(set(turn_knob(panel, clock, reading, 1000))) <= 2


def test_the_knob_holds_while_its_converter_is_taken():
    def taken():
        raise OSError(116)

    panel, clock = wired()
    before = panel.knob()
    machine.adcs[26].source = taken
    clock.advance(100)
    assert panel.knob() == before


def bounce_to(level, clock, rest_ms):
    for edge in (level, 1 - level, level, 1 - level, level):
        machine.pins[6].drive(edge)
        clock.advance(1)
    clock.advance(rest_ms)


def test_each_bouncing_press_toggles_once():
    panel, clock = wired()
    for expected in (True, False, True):
        bounce_to(0, clock, 100)
        assert panel.switched_off() == expected
        bounce_to(1, clock, 100)
        assert panel.switched_off() == expected


def test_a_press_during_a_long_round_counts_and_a_glitch_does_not():
    panel, clock = wired()
    for held_ms in (60, 0):
        bounce_to(0, clock, held_ms)
        bounce_to(1, clock, 200)
        assert panel.switched_off()


def test_health_has_the_heap_and_the_cause_of_the_reset():
    class Heap:
        def collect(self):
            self.mem_free, self.mem_alloc = lambda: 90_000, lambda: 60_000

    pins.gc = Heap()
    facts = {"heap_free": 90_000, "heap_used": 60_000, "reset_cause": "watchdog"}
    assert wired()[0].health() == facts
    assert pins.PinPanel({}, HandClock(), lambda: 7).health()["heap_free"] == 7
