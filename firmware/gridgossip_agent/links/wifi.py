"""A TCP stream that first joins the Wi-Fi network, on an ESP32, a Pico W or a Pico 2 W."""

import select
import sys

from gridgossip_agent.interfaces import SetupError
from gridgossip_agent.links.tcp import TcpStream

try:
    import network
except ImportError:
    raise SetupError("this board has no Wi-Fi, so its link must be usb")

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.interfaces import Clock, Guard

JOIN_MS = 15_000  # with a wrong password, an ESP32 can say "connecting" for ever
REFUSAL_MS = 5000  # how long to go on after a Pico W's refusal, which a welcome can follow
FIRST_REST_MS = 1000
LAST_REST_MS = 16_000
_SEGMENT = 1460  # at a time: a Pico W that is given more than it has memory for can stall for 10 s
_FAULTS = (OSError, RuntimeError)  # an ESP32 raises the second for errors that it has no name for
_PICO_W = network.STAT_NO_AP_FOUND < 0  # its failures are negative, and an ESP32's positive
_WRONG_SECURITY = (210, 211)  # an ESP32 sees the network, but cannot use its kind of login
_WEAK_DBM = 8.5  # with its poor antenna, many a cheap C3 or S3 board joins at no more
_MAY_NEED_WEAK = sys.implementation._machine.replace("-", "").split("ESP32")[-1][:2] in ("C3", "S3")


class WifiStream(TcpStream):
    """Until the network is joined, each `open` moves the joining on and raises its state."""

    def __init__(
        self, wifi: "dict[str, Any]", broker: "dict[str, Any]", clock: "Clock", watchdog: "Guard"
    ) -> None:
        super().__init__(broker, select.poll())
        self._wifi = wifi
        self._clock = clock
        self._watchdog = watchdog
        self._radio = network.WLAN(network.STA_IF)
        if not _PICO_W and self._radio.active():
            # Still on from before a soft reset, with memory that the heap's sums would miss.
            self._radio.active(False)
        self._joining = False
        self._joined = False  # by us: after a soft reset, the radio may be on some other network
        self._since = clock.ticks_ms()  # when the present attempt or rest began
        self._rest_ms = 0
        self._trouble = "joining"
        # An ESP32 finds out whether to use WPA2 or WPA3. A Pico W must be told, so it tries each.
        self._ways: list[dict[str, Any]] = [{}]
        wpa3 = getattr(self._radio, "SEC_WPA3", None)
        if _PICO_W and wpa3 and wifi.get("password"):
            self._ways.append({"security": wpa3})
        elif _MAY_NEED_WEAK:
            self._ways.append({"txpower": _WEAK_DBM})
        self._usual_dbm = 0.0
        self._failures: list[int] = []  # how the ways that were tried since the last rest ended

    def open(self) -> None:
        if (self._joining or self._joined) and self._radio.isconnected():
            self._joining = False
            self._joined = True
            self._failures = []
            self._rest_ms = 0
            super().open()
            return
        self.place = "Wi-Fi " + self._wifi["ssid"]
        waited_ms = self._clock.ticks_diff(self._clock.ticks_ms(), self._since)
        if self._joining:
            self._check_join(waited_ms)
        elif self._joined:
            self._trouble = "lost; joining again"
            self._join()
        elif waited_ms >= self._rest_ms:
            self._join()
        raise OSError(self._trouble)

    def _join(self) -> None:
        radio = self._radio
        self._joined = False
        try:
            radio.active(True)
            self._leave()
            radio.config(pm=radio.PM_NONE)  # power saving adds 200 ms to every round
            way = dict(self._ways[0])
            if _MAY_NEED_WEAK:
                self._usual_dbm = self._usual_dbm or radio.config("txpower")
                radio.config(txpower=way.pop("txpower", self._usual_dbm))
            radio.connect(self._wifi["ssid"], self._wifi.get("password") or None, **way)
        except _FAULTS as error:
            self._trouble = f"the radio failed ({error})"
            self._rest()
        else:
            self._joining = True
            self._since = self._clock.ticks_ms()

    def _check_join(self, waited_ms: int) -> None:
        """Only the last status counts: an ESP32's may be left over from an earlier attempt."""
        status = self._radio.status()
        if waited_ms < (REFUSAL_MS if status < 0 else JOIN_MS):
            return
        self._failures.append(status)
        self._ways.reverse()
        if len(self._failures) < len(self._ways):
            self._join()
            return
        if network.STAT_WRONG_PASSWORD in self._failures:
            self._trouble = "wrong password"
        elif status in _WRONG_SECURITY:
            self._trouble = (
                f"its security does not suit (status {status}); it must take one shared password,"
                " by WPA2 or WPA3, and no user name as eduroam does"
            )
        elif network.STAT_NO_AP_FOUND in self._failures:
            self._trouble = "not found; boards see only 2.4 GHz networks"
        else:
            self._trouble = f"could not join (status {status}); is the password right?"
        if _PICO_W and not hasattr(self._radio, "SEC_WPA3"):
            self._trouble += " (a WPA3 network needs MicroPython 1.25)"
        self._leave()
        self._rest()

    def _leave(self) -> None:
        try:
            self._radio.disconnect()  # an ESP32 refuses to connect while it is still trying
        except _FAULTS:
            pass

    def _rest(self) -> None:
        self._joining = False
        self._failures = []
        self._since = self._clock.ticks_ms()
        self._rest_ms = min(2 * self._rest_ms or FIRST_REST_MS, LAST_REST_MS)

    def _look_up(self, host: str, port: int) -> "Any":
        armed = self._watchdog.release()  # a name server that is down blocks for too long for it
        try:
            return super()._look_up(host, port)
        finally:
            if armed:
                self._watchdog.feed()

    def readinto(self, buffer: memoryview) -> int:
        if not self._radio.isconnected():  # the socket would stay silent instead
            raise OSError("the Wi-Fi link was lost")
        return super().readinto(buffer)

    def write(self, data: memoryview) -> int:
        return super().write(data[:_SEGMENT])
