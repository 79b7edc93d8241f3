"""Stands in for MicroPython's `machine`. Tests reach each part by its pin, as in `pins[4]`."""

import sys

PWRON_RESET, WDT_RESET = 1, 3
ADC_PINS = (26, 27, 28)

pins, pwms, adcs = {}, {}, {}
watchdogs = []
mem32 = {}


def reset_cause():
    return WDT_RESET


def reset():
    print("machine: reset")
    sys.exit(0)


def bitstream(pin, encoding, timing, data):
    pin.frames.append(bytes(data))


class Pin:
    IN, OUT, PULL_UP = 0, 1, 1
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, number, mode=None, pull=None, value=None):
        if number != "LED" and number not in range(30):
            raise ValueError("invalid pin")
        self.number = number
        self.level = int(pull == Pin.PULL_UP) if value is None else value
        self.writes = 0
        self.frames = []
        self.handler = None
        pins[number] = self

    def value(self, level=None):
        if level is not None:
            self.level = level
            self.writes += 1
        return self.level

    def irq(self, handler, trigger=0):
        self.handler = handler

    def drive(self, level):
        """The outside world sets an input."""
        self.level = level
        if self.handler:
            self.handler(self)


class PWM:
    verbose = False

    def __init__(self, pin, *, freq, duty_u16):
        self.number = pin.number
        self.duty = duty_u16
        pwms[pin.number] = self

    def duty_u16(self, duty):
        if not isinstance(duty, int) or not 0 <= duty <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65535")
        self.duty = duty
        if self.verbose:
            print("machine: pwm", self.number, duty)


class ADC:
    def __init__(self, pin):
        if pin.number not in ADC_PINS:
            raise ValueError("Pin doesn't have ADC capabilities")
        self.source = lambda: 32768
        adcs[pin.number] = self

    def read_u16(self):
        return self.source()


class WDT:
    def __init__(self, *, timeout):
        self.timeout = timeout
        self.feeds = 0
        watchdogs.append(self)

    def feed(self):
        self.feeds += 1
