"""Stands in for MicroPython's `network`, as ports/esp32 or a Pico W's CYW43 driver behaves.

air.json in the working folder describes the world, and may change at any time:
{"chip": "esp32" or "cyw43", "ssid": ..., "password": ..., "up": true}. With "vague", an ESP32
reports a wrong password as it does when the handshake times out: "connecting", for ever.
With "wpa3" the network takes nothing else, and with "old" the firmware predates SEC_WPA3. With
"hiccup" a Pico W's authentication fails before it succeeds, and with "faulty" an ESP32's driver
fails with a code that MicroPython has no name for. With "enterprise" the network wants a user name,
with "most_dbm" the board joins at no higher power, and with "left_on" the radio is on at the start.
"""

import json


def _air():
    with open("air.json") as file:
        return json.load(file)


ESP32 = _air()["chip"] == "esp32"
STA_IF = 0
STAT_IDLE, STAT_CONNECTING, STAT_GOT_IP = (1000, 1001, 1010) if ESP32 else (0, 1, 3)
STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD = (201, 202) if ESP32 else (-2, -3)


class WLAN:
    PM_NONE = 0 if ESP32 else 0x10
    if not _air().get("old"):
        SEC_WPA3 = 6 if ESP32 else 0x01000004

    def __init__(self, interface):
        self._active = _air().get("left_on", False)
        self._dbm = 19.5
        self._saving = True
        self._wanted = None
        self._status = STAT_IDLE
        self._delay = 0  # looks at the status until the attempt has an outcome

    def active(self, on=None):
        if on is None:
            return self._active
        if not on:
            print("network: off")
        self._active = on
        self._saving = self._saving or not ESP32  # the CYW43 driver restores its default
        return None

    def config(self, asked=None, *, pm=None, txpower=None):
        self._need_idle()
        if pm is not None:
            self._saving = pm != self.PM_NONE
        if txpower:
            print("network: txpower", txpower)
            self._dbm = txpower
        return {None: None, "txpower": self._dbm}[asked]

    def connect(self, ssid, key=None, **options):
        if ESP32 and options:
            raise TypeError("extra keyword arguments given")
        self._need_idle()
        self._wpa3 = "security" in options and options["security"] == self.SEC_WPA3
        self._hiccups = 3 * _air().get("hiccup", 0)
        print("network: connect, power saving", "on" if self._saving else "off")
        self._wanted = ssid, key
        self._delay = 2
        # An ESP32 keeps the reason of its last failure until it has an address.
        if not ESP32 or self._status == STAT_IDLE:
            self._status = STAT_CONNECTING

    def disconnect(self):
        if ESP32 and not self._active:
            raise OSError("Wifi Not Started")
        self._wanted = None
        if not ESP32 or self._status not in (STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD):
            self._status = STAT_IDLE

    def isconnected(self):
        return self._look() == STAT_GOT_IP

    def status(self):
        return self._status

    def _need_idle(self):
        if _air().get("faulty"):
            raise RuntimeError("Wifi Unknown Error 0x0101")
        if not self._active or (ESP32 and self._wanted):
            raise OSError("Wifi Internal Error")

    def _look(self):
        if self._delay:
            self._delay -= 1
        elif self._wanted and self._hiccups:
            self._hiccups -= 1
            self._status = STAT_WRONG_PASSWORD
        elif self._wanted:
            air = _air()
            suits = ESP32 or self._wpa3 == air.get("wpa3", False)
            if not (air["up"] and suits) or air["ssid"] != self._wanted[0]:
                lost = self._status == STAT_GOT_IP and not ESP32
                self._status = STAT_IDLE if lost else STAT_NO_AP_FOUND
            elif air.get("enterprise"):
                self._status = air["enterprise"]
            elif air["password"] != self._wanted[1] or self._dbm > air.get("most_dbm", 20):
                self._status = STAT_CONNECTING if air.get("vague") else STAT_WRONG_PASSWORD
            else:
                self._status = STAT_GOT_IP
            if not ESP32 and self._status != STAT_GOT_IP:
                self._wanted = None  # only an ESP32 tries again by itself
        return self._status
