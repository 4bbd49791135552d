# SPDX-License-Identifier: GPL-3.0-or-later

"""Writes packet captures, for tests and for the fuzzer's seeds."""

import ipaddress
import struct

import dns.message
import dns.rrset

START = 1_700_000_000
ETHERNET, RAW, COOKED, COOKED2 = 1, 101, 113, 276
SYN = 2
SERVERS = {4: "203.0.113.53", 6: "2001:db8:53::1"}


def question(name="www.example.com", qtype="A", **options):
    return dns.message.make_query(name, qtype, **options)


def denial(query, zone="example.com."):
    """An authoritative NXDOMAIN."""
    response = dns.message.make_response(query)
    response.set_rcode(dns.rcode.NXDOMAIN)
    response.flags |= dns.flags.AA
    response.authority.append(dns.rrset.from_text(zone, 60, "IN", "SOA", "a. b. 1 2 3 4 5"))
    return response


def ip(client, protocol, payload, back=False, server=None, fragment=0):
    client = ipaddress.ip_address(client)
    server = ipaddress.ip_address(server or SERVERS[client.version])
    ends = server.packed + client.packed if back else client.packed + server.packed
    if client.version == 6:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + ends + payload
    header = struct.pack("!BxHxxHBBxx", 0x45, 20 + len(payload), fragment, 64, protocol)
    return header + ends + payload


def udp(client, message, port=53, back=False, **options):
    wire = message if isinstance(message, bytes) else message.to_wire()
    ports = (port, 40000) if back else (40000, port)
    return ip(client, 17, struct.pack("!HHHxx", *ports, 8 + len(wire)) + wire, back, **options)


def tcp(client, sequence, data=b"", flags=0):
    header = struct.pack("!HHIIBB6x", 40000, 53, sequence % 2**32, 0, 5 << 4, flags)
    return ip(client, 6, header + data)


def with_length(message):
    wire = message.to_wire()
    return struct.pack("!H", len(wire)) + wire


def frame(packet, link, vlans=0):
    kind = b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00"
    return {ETHERNET: bytes(12) + b"\x81\x00\x00\x07" * vlans + kind, RAW: b"",
            COOKED: bytes(14) + kind, COOKED2: kind + bytes(18)}[link] + packet


def pcap(packets, link=ETHERNET, vlans=0, snap=262144):
    """Each packet is an IP packet, or (seconds, IP packet)."""
    parts = [struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, snap, link)]
    for packet in packets:
        time, packet = packet if isinstance(packet, tuple) else (0, packet)
        data = frame(packet, link, vlans)
        seconds, microseconds = divmod(round(time * 1e6), 10**6)
        parts += [struct.pack("<IIII", START + seconds, microseconds, len(data[:snap]), len(data)),
                  data[:snap]]
    return b"".join(parts)
