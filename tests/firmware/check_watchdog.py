import machine

from gridgossip_agent.board import watchdog


class Chip:
    """As much of `sys` as tells one chip from another."""

    def __init__(self, platform, name):
        self.platform = platform
        self.implementation = self
        self._machine = name


def armed_on(platform, name):
    watchdog.sys = Chip(platform, name)
    machine.watchdogs.clear()
    machine.mem32.clear()
    dog = watchdog.Watchdog()
    dog.feed()
    dog.feed()
    return dog


def test_an_rp2_is_disarmed_by_its_enable_bit_and_can_be_armed_again():
    for name, register in (("Pico W with RP2040", 0x4005B000), ("Pico2 with RP2350", 0x400DB000)):
        dog = armed_on("rp2", name)
        assert [(timer.timeout, timer.feeds) for timer in machine.watchdogs] == [(8000, 1)]
        dog.release()
        assert machine.mem32 == {register: 1 << 30}
        dog.feed()
        assert len(machine.watchdogs) == 2


def test_an_esp32_gets_a_day():
    armed_on("esp32", "Generic ESP32 module with ESP32").release()
    assert [timer.timeout for timer in machine.watchdogs] == [8000, 24 * 3600 * 1000]
    assert not machine.mem32


def test_it_is_never_armed_where_it_could_not_be_released():
    armed_on("pyboard", "PYBv1.1 with STM32F405RG").release()
    assert not machine.watchdogs
