"""Where a board on the same network can find this computer."""

import ipaddress
import re
from collections.abc import Iterable

# Containers, virtual machines and VPNs: networks that a board is not on.
_VIRTUAL = re.compile(
    r"^(docker|br-|veth|virbr|vmnet|vboxnet|lxc|lxd|cni|podman|u?tun|tap|wg|zt)"
    r"|tailscale|wireguard|vpn|hyper-v|virtualbox|vmware",
    re.IGNORECASE,
)
_WIRELESS = re.compile(r"^(wl|en0$)|wi-?fi|wireless", re.IGNORECASE)


def lan_addresses() -> list[str]:
    """This computer's IPv4 addresses, the likeliest first. No packet is sent to find them."""
    import ifaddr

    return rank_addresses(
        (adapter.nice_name, address.ip)
        for adapter in ifaddr.get_adapters()
        for address in adapter.ips
        if isinstance(address.ip, str)
    )


def rank_addresses(interfaces: Iterable[tuple[str, str]]) -> list[str]:
    """From (interface name, address): wireless before wired, virtual only if there is no other."""
    usable = [
        (name, text)
        for name, text in interfaces
        if not ((address := ipaddress.ip_address(text)).is_loopback or address.is_link_local)
    ]
    physical = [(name, text) for name, text in usable if not _VIRTUAL.search(name)]
    ranked = sorted(physical or usable, key=lambda interface: not _WIRELESS.search(interface[0]))
    return [text for _, text in ranked]
