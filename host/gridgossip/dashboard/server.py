"""Runs the page's web server on a thread of its own."""

import asyncio
import logging
import secrets
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from aiohttp import web

from gridgossip.dashboard import address as addresses
from gridgossip.dashboard.routes import make_app
from gridgossip.snapshot import LiveFleet

_GOODBYE_SECONDS = 0.2


@contextmanager
def serve(fleet: LiveFleet, address: str) -> Iterator[str]:
    """Serve at "HOST[:PORT]" and give the page's link, which beyond loopback carries a token."""
    with addresses.listen(address) as listener, closing(asyncio.new_event_loop()) as loop:
        host, port = listener.getsockname()[:2]
        token = None if addresses.is_loopback(host) else secrets.token_urlsafe(12)
        runner = web.AppRunner(
            make_app(fleet, token),
            access_log=None,
            logger=_unheard_logger(),
            shutdown_timeout=_GOODBYE_SECONDS,
        )
        thread = threading.Thread(target=loop.run_forever, name="dashboard", daemon=True)
        thread.start()
        try:
            asyncio.run_coroutine_threadsafe(runner.setup(), loop).result()
            asyncio.run_coroutine_threadsafe(web.SockSite(runner, listener).start(), loop).result()
            yield addresses.link(host, port, token)
        finally:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()


def _unheard_logger() -> logging.Logger:
    """aiohttp logs a traceback for each malformed request, and with it the link's token."""
    logger = logging.getLogger(__name__)
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())
    return logger
