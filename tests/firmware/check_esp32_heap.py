"""The sums, against a stand-in for the system's memory. tests/pico has a real collector."""

import sys


class Esp32:
    """Both `esp32` and `gc`, with 36,000 bytes in use."""

    HEAP_DATA = 4

    def __init__(self, heap, blocks):
        self.idf_heap_info = lambda _: [(0, block, block, 0) for block in blocks]
        self.mem_free = lambda: heap - 36_000 + max(blocks)
        self.mem_alloc = lambda: 36_000


def heap_with(heap, *blocks):
    """The size that it counts on, given the system's free blocks."""
    sys.modules["esp32"] = chip = Esp32(heap, blocks)
    from gridgossip_agent.board import esp32_heap

    esp32_heap.esp32 = esp32_heap.gc = chip
    return 36_000 + esp32_heap.free()


def test_a_plain_esp32_counts_on_one_doubling_before_it_and_after_it():
    for system in (110_000, 70_000):  # the second as when the radio has joined
        assert heap_with(56_000, system, 15_000) == 112_000
        assert heap_with(112_000, system - 56_000, 15_000) == 112_000


def test_it_counts_on_no_more_than_the_system_has():
    assert heap_with(56_000, 30_000, 1000) == 86_000


def test_further_growth_must_leave_the_radio_its_reserve():
    assert heap_with(64_000, 200_000, 15_000) == 128_000
    assert heap_with(64_000, 240_000, 15_000) == 256_000
    assert heap_with(56_000, 4_000_000, 100_000) > 3_900_000  # with PSRAM
