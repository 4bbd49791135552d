# SPDX-License-Identifier: GPL-3.0-or-later
"""Ethernet frames with UDP in them, built and taken apart by hand."""

import dataclasses
import ipaddress
import struct

SERVER_MAC = bytes.fromhex("020000000001")
CLIENT_MAC = bytes.fromhex("020000000002")
_IPV4, _IPV6, _UDP = 0x0800, 0x86dd, 17
_TAGS = (0x8100, 0x88a8)


def checksum(data):
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xffff
    return 0xffff - total


def _pseudo_header(source, destination, size):
    return source + destination + struct.pack("!HH", _UDP, size)


@dataclasses.dataclass(frozen=True)
class Datagram:
    """vlans are the frame's VLAN ids, the outermost first."""

    source: str
    destination: str
    source_port: int
    port: int
    payload: bytes
    vlans: tuple = ()

    def frame(self):
        source, destination = (ipaddress.ip_address(address).packed
                               for address in (self.source, self.destination))
        size = 8 + len(self.payload)
        ports = struct.pack("!3H", self.source_port, self.port, size)
        check = checksum(_pseudo_header(source, destination, size) + ports + self.payload)
        udp = ports + struct.pack("!H", check) + self.payload
        if len(source) == 4:
            start = struct.pack("!BBHHHBB", 0x45, 0, 20 + size, 7, 0, 57, _UDP)
            check = checksum(start + source + destination)
            ip = struct.pack("!H", _IPV4) + start + struct.pack("!H", check)
        else:
            ip = struct.pack("!HIHBB", _IPV6, 6 << 28, size, _UDP, 57)
        tags = b"".join(struct.pack("!HH", _TAGS[0], vlan) for vlan in self.vlans)
        return SERVER_MAC + CLIENT_MAC + tags + ip + source + destination + udp


def parse(frame, vlans=()):
    """The Datagram in a frame for the client, or None if it is something else.

    It is an error if a length or a checksum is wrong.
    """
    if frame[:12] != CLIENT_MAC + SERVER_MAC:
        return None
    rest = frame[12:]
    while int.from_bytes(rest[:2], "big") in _TAGS:
        vlans, rest = (*vlans, int.from_bytes(rest[2:4], "big")), rest[4:]
    kind, ip = int.from_bytes(rest[:2], "big"), rest[2:]
    if kind == _IPV4 and ip[9] == _UDP:
        assert checksum(ip[:20]) == 0xffff and int.from_bytes(ip[2:4], "big") == len(ip), frame
        source, destination, udp = ip[12:16], ip[16:20], ip[20:]
    elif kind == _IPV6 and ip[6] == _UDP:
        assert int.from_bytes(ip[4:6], "big") == len(ip) - 40, frame
        source, destination, udp = ip[8:24], ip[24:40], ip[40:]
    else:
        return None
    source_port, port, size = struct.unpack("!3H", udp[:6])
    assert size == len(udp), frame
    assert checksum(_pseudo_header(source, destination, size) + udp) == 0xffff, frame
    return Datagram(str(ipaddress.ip_address(source)), str(ipaddress.ip_address(destination)),
                    source_port, port, udp[8:], vlans)
