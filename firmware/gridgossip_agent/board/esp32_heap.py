"""An ESP32's heap, which grows into the system memory that its radio needs too.

When an allocation fails, the heap takes as much again as it has, or what the allocation needs if
that is more, but at most the largest free block (`gc_try_add_heap` in MicroPython's py/gc.c). Left
alone it doubles to 112 kB, and next takes so much that Wi-Fi fails. Only Wi-Fi boards load this.
"""

import gc

esp32 = __import__("esp32")

RADIO_RESERVE = 40 * 1024  # for joining, and for the buffers of a connection
_ENOUGH = 160 * 1024  # with PSRAM, the heap may as well grow by itself
_LEAST_GROWTH = 2048
_anchor: "list[None]" = []  # an area that holds nothing is given back


def grow() -> int:
    """Take all that the radio can spare in one step, and return the bytes asked for."""
    global _anchor
    blocks, spare = _system_memory()
    size = min(blocks[-1], spare, _ENOUGH) * 15 // 16  # the rest is for the heap's own tables
    if size <= gc.mem_alloc() + gc.mem_free() - blocks[-1]:
        return 0  # a step is never smaller than the heap, so this one would take too much
    try:
        _anchor = [None] * (size // 4)
    except MemoryError:
        return 0
    _anchor.clear()  # it shrinks where it lies
    return size


def free() -> int:
    """What the heap has free, or can still grow by while the radio keeps its reserve."""
    blocks, spare = _system_memory()
    room: int = gc.mem_free() - blocks[-1]  # which counts the largest block as free
    used = gc.mem_alloc()
    while True:
        growth = min(blocks[-1], used + room)
        if not _LEAST_GROWTH < growth <= spare:
            return max(room, 0)
        blocks[-1] -= growth
        blocks.sort()
        spare -= growth
        room += growth


def _system_memory() -> "tuple[list[int], int]":
    """The largest free block of each region, in rising order, and the bytes beyond the reserve."""
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)  # total, free, largest block, least ever free
    blocks = sorted(region[2] for region in regions)
    return blocks, sum(region[1] for region in regions) - RADIO_RESERVE
