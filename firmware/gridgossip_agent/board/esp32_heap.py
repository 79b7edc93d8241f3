"""How much heap an ESP32 on Wi-Fi can count on. Its heap grows into memory that the radio needs.

When an allocation fails, the heap takes as much again as it has, but at most the system's largest
free block (`gc_try_add_heap` in MicroPython's py/gc.c). That takes a plain ESP32 to 112 kB, which
the agent fits. The next step would starve the radio, unless the chip has more memory.
"""

import gc

esp32 = __import__("esp32")

RADIO_RESERVE = 40 * 1024  # for joining, and for the buffers of a connection
_NEEDED = 96 * 1024  # the agent grows a smaller heap, whatever that leaves
_LEAST_GROWTH = 2048


def free() -> int:
    """What the heap has free, or can still grow by without harm."""
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)  # total, free, largest block, least ever free
    blocks = sorted(region[2] for region in regions)
    spare = sum(region[1] for region in regions) - RADIO_RESERVE
    room: int = gc.mem_free() - blocks[-1]  # which counts the largest block as free
    used = gc.mem_alloc()
    while True:
        growth = min(blocks[-1], used + room)
        if growth < _LEAST_GROWTH or (growth > spare and used + room >= _NEEDED):
            return max(room, 0)
        blocks[-1] -= growth
        blocks.sort()
        spare -= growth
        room += growth
