"""The fleet's MQTT broker: starting or finding one, logging in to it, and the host's client."""

from gridgossip.broker.client import HostClient
from gridgossip.broker.failures import BrokerError
from gridgossip.broker.fleet import FleetBroker, client_login, flash_login, open_broker
from gridgossip.broker.login import Login
from gridgossip.broker.options import add_options

__all__ = [
    "BrokerError",
    "FleetBroker",
    "HostClient",
    "Login",
    "add_options",
    "client_login",
    "flash_login",
    "open_broker",
]
