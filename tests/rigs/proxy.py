"""A bad network between MQTT clients and a real broker, on loopback.

It mistreats only gossip, on its way to each listener, as `simulate` does.
"""

import asyncio
import random
import threading
from collections import Counter
from contextlib import suppress

from gridgossip_broker.addresses import LOOPBACK

PUBLISH, DISCONNECT = 3, b"\xe0\x00"


class Proxy:
    """`loss` and `duplicate` are shares of the gossip; `delay` is the longest, in seconds."""

    def __init__(self, broker, loss=0.0, duplicate=0.0, delay=0.0):
        self.loss, self.duplicate, self.delay = loss, duplicate, delay
        self.rewrite = {}  # by topic, what gives a payload of the same length in its place
        self.counts = Counter()  # of gossip: offered, lost, duplicated, reordered
        self._broker, self._random = broker, random.Random(1)
        self._upstream, self._silenced = {}, set()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        self._listening = threading.Event()

    def __enter__(self):
        self._thread.start()
        assert self._listening.wait(60)
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(60)

    def silence(self, client_id):
        """Cut a client off for good, and make the broker discard its will."""

        async def cut():
            self._silenced.add(client_id)
            self._upstream[client_id].write(DISCONNECT)

        asyncio.run_coroutine_threadsafe(cut(), self._loop).result(60)

    async def _serve(self):
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._relay, LOOPBACK, 0)
        self.url = f"mqtt://{LOOPBACK}:{server.sockets[0].getsockname()[1]}"
        self._listening.set()
        await self._closing.wait()
        server.close()

    async def _relay(self, from_client, to_client):
        with suppress(OSError, EOFError, asyncio.CancelledError):
            header, body = await _read_packet(from_client)
            client_id = _text(body[10:])
            if client_id not in self._silenced:
                from_broker, to_broker = await asyncio.open_connection(LOOPBACK, self._broker.port)
                self._upstream[client_id] = to_broker
                to_broker.write(header + body)
                down = asyncio.create_task(self._to_listener(from_broker, to_client))
                try:
                    while (data := await from_client.read(65536)) and not down.done():
                        if client_id not in self._silenced:
                            to_broker.write(data)
                finally:
                    to_broker.close()
        to_client.close()

    async def _to_listener(self, from_broker, to_client):
        newest, chance = Counter(), self._random.random

        def deliver(packet, topic, place):
            self.counts["reordered"] += place < newest[topic]
            newest[topic] = max(newest[topic], place)
            if not to_client.is_closing():
                to_client.write(packet)

        with suppress(OSError, EOFError):
            while True:
                header, body = await _read_packet(from_broker)
                topic = _text(body) if header[0] >> 4 == PUBLISH else ""
                if not topic.endswith("/gossip"):
                    to_client.write(header + body)
                    continue
                if change := self.rewrite.get(topic):
                    start = 2 + len(topic.encode())
                    body = body[:start] + change(body[start:])
                copies = 0 if chance() < self.loss else 1 + (chance() < self.duplicate)
                self.counts.update(offered=1, lost=int(copies == 0), duplicated=int(copies == 2))
                for _ in range(copies):
                    arguments = header + body, topic, self.counts["offered"]
                    self._loop.call_later(self.delay * chance(), deliver, *arguments)
        to_client.close()


async def _read_packet(reader):
    header = await reader.readexactly(2)
    while header[-1] & 0x80:
        header += await reader.readexactly(1)
    length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[1:]))
    return header, await reader.readexactly(length)


def _text(data):
    return data[2 : 2 + int.from_bytes(data[:2], "big")].decode()
