"""The sums, against a stand-in for the system's memory. No ESP32 has run them."""

import gc
import sys


class Esp32:
    """Both `esp32` and `gc`, with 20,000 bytes free in a heap of 56,000."""

    HEAP_DATA = 4

    def __init__(self, *blocks):
        self.idf_heap_info = lambda _: [(0, block, block, 0) for block in blocks]
        self.mem_free = lambda: 20_000 + max(blocks)
        self.mem_alloc = lambda: 36_000


def heap_beside(*blocks):
    sys.modules["esp32"] = chip = Esp32(*blocks)
    from gridgossip_agent.board import esp32_heap

    esp32_heap.esp32 = esp32_heap.gc = chip
    return esp32_heap


def test_only_growth_that_leaves_the_radio_its_reserve_counts_as_free():
    assert heap_beside(110_000, 15_000).free() == 20_000 + 56_000  # the next step would take all
    assert heap_beside(54_000, 15_000).free() == 20_000
    assert heap_beside(54_000, 45_000).free() == 20_000 + 54_000
    assert heap_beside(4_000_000, 100_000).free() > 3_900_000  # with PSRAM


def test_it_grows_by_what_the_radio_can_spare_and_keeps_none_of_it():
    heap = heap_beside(110_000, 15_000)
    in_use = getattr(gc, "mem_alloc", lambda: 0)
    gc.collect()
    before = in_use()
    assert 75_000 < heap.grow() < 125_000 - heap.RADIO_RESERVE
    gc.collect()
    assert in_use() - before < 1000
    assert heap_beside(70_000, 15_000).grow() == 0
