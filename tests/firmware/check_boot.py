"""The order of a start and of a stop, around a driver."""

import sys

import machine

from gridgossip_agent import user_code
from gridgossip_agent.board import boot, watchdog
from gridgossip_agent.links.stream import Stream
from gridgossip_agent.system_clock import system_clock

DRIVER = "bench_0123456789ab"
WHO = {"fleet": "f", "name": "a", "link": "usb", "pins": {"generation": 2}, "driver": DRIVER}


class Chip:
    """`sys` and `gc`, as an ESP32 has them."""

    platform = "esp32"
    collect = threshold = mem_free = mem_alloc = staticmethod(lambda *_: 0)


class Unplugged(Stream):
    def open(self):
        raise OSError("unplugged")

    def close(self):
        pass

    def wait(self, wait_ms):
        raise KeyboardInterrupt


def is_armed():
    return bool(machine.watchdogs) and machine.watchdogs[-1].timeout == watchdog.TIMEOUT_MS


def run_until_ctrl_c(driver):
    from gridgossip_agent.board import pins

    watchdog.sys = boot.gc = pins.gc = Chip
    boot.time = system_clock()
    machine.watchdogs.clear()
    user_code.SOURCES[DRIVER] = "bench.py", "from check_boot import seen, is_armed\n" + driver
    seen.clear()
    board = boot.Board()
    board.make_stream = lambda _: Unplugged()
    try:
        board.run(dict(WHO))
    except KeyboardInterrupt:
        return board


seen = []


def test_a_driver_is_watched_from_its_first_line():
    board = run_until_ctrl_c("seen.append(is_armed())\ndef apply(*_): seen.append(is_armed())")
    assert seen == [True, True]
    assert machine.watchdogs[-1].feeds  # and so the loop must feed it, connected or not
    board.make_safe()
    assert not is_armed()


def test_a_second_ctrl_c_does_not_keep_the_outputs_on():
    driver = "def apply(*watts):\n seen.append(watts)\n if len(seen) < 3: raise KeyboardInterrupt"
    board = run_until_ctrl_c(driver)
    board.panel.show("", 1.0, 0.0)
    board.make_safe()
    assert seen == [(0, 0)] * 3
    assert machine.pwms[2].duty == 0 and not is_armed()


def test_a_look_up_leaves_the_watchdog_as_it_found_it():
    sys.modules["network"] = Chip
    Chip.STAT_NO_AP_FOUND, Chip.STA_IF = -2, 0
    Chip.WLAN = staticmethod(lambda _: None)
    if not hasattr(sys.implementation, "_machine"):
        sys.implementation._machine = "CPython"
    from gridgossip_agent.links.wifi import WifiStream

    watchdog.sys = Chip
    machine.watchdogs.clear()
    dog = watchdog.Watchdog()
    stream = WifiStream({}, {"servers": []}, system_clock(), dog)
    stream._look_up("127.0.0.1", 1883)
    assert not is_armed()
    dog.feed()
    stream._look_up("127.0.0.1", 1883)
    assert is_armed() and len(machine.watchdogs) == 3
