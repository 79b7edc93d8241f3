import sys
import time

from bench import Dice

from gridgossip_agent.system_clock import WrappingClock, system_clock


def test_ticks_wrap_as_on_a_board():
    clock = WrappingClock()
    last = (1 << 30) - 1
    assert clock.ticks_add(last, 1) == 0
    assert clock.ticks_add(0, -1) == last
    assert clock.ticks_diff(5, last) == 6
    assert clock.ticks_diff(last, 5) == -6


def test_diff_undoes_add_on_either_side_of_the_wrap():
    dice = Dice(1)
    for clock in (WrappingClock(), system_clock()):
        for _ in range(500):
            start = clock.ticks_add(0, dice.below(2000) - 1000)
            delta = dice.below(200_000) - 100_000
            assert clock.ticks_diff(clock.ticks_add(start, delta), start) == delta


def test_the_system_clock_counts_milliseconds():
    clock = system_clock()
    start = clock.ticks_ms()
    time.sleep(0.02)
    assert clock.ticks_diff(clock.ticks_ms(), start) >= 19


def test_under_cpython_it_counts_the_time_that_a_laptop_sleeps():
    if hasattr(time, "CLOCK_BOOTTIME"):
        real = time.clock_gettime
        start = system_clock().ticks_ms()
        time.clock_gettime = lambda which: real(which) + 600 * (which == time.CLOCK_BOOTTIME)
        try:
            assert system_clock().ticks_diff(system_clock().ticks_ms(), start) >= 600_000
        finally:
            time.clock_gettime = real


def test_under_micropython_an_emulated_board_counts_it_too():
    if sys.implementation.name == "micropython":
        from gridgossip_agent.emulated.uptime import UptimeClock

        def write_uptime(slept):
            with open("uptime", "w") as file:
                file.write(f"{time.ticks_ms() / 1000 + slept:.2f} 7.00\n")

        write_uptime(0)
        clock = UptimeClock("uptime")
        start = clock.ticks_ms()
        time.sleep(1)
        write_uptime(600)
        assert 600_990 <= clock.ticks_diff(clock.ticks_ms(), start) < 700_000
