# SPDX-License-Identifier: GPL-3.0-or-later
"""A small writer of MaxMind DB files, so that no test needs a vendor's database."""

import socket
import struct
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Union

Value = Union[str, bytes, bool, int, float, Sequence["Value"], Mapping[str, "Value"]]

_STRING, _DOUBLE, _BYTES, _UINT16, _UINT32, _MAP, _INT32, _UINT64 = range(2, 10)
_ARRAY, _BOOLEAN = 11, 14
_METADATA_MARKER = b"\xab\xcd\xefMaxMind.com"
_SEPARATOR = bytes(16)

# IPv6 space that vendors point at their IPv4 tree: mapped, Teredo and 6to4.
_IPV4_ALIASES = ("::ffff:0:0/96", "2001::/32", "2002::/16")


def country(code: str) -> Value:
    """A record in the shape of MaxMind's country databases."""
    return {"country": {"iso_code": code}}


def write(path: Path, networks: Iterable[tuple[str, Value]], *, ipv6: bool = True,
          aliases: bool = False, record_size: int = 28) -> Path:
    """Write (CIDR, record) pairs to path. Where networks overlap, the longer one wins.

    With ipv6 off the database is IPv4-only. record_size is 24, 28 or 32 bits.
    """
    if record_size not in (24, 28, 32):
        raise ValueError(f"no such record size: {record_size}")
    if aliases and not ipv6:
        raise ValueError("an IPv4-only database cannot hold aliases")

    data = bytearray()
    offsets: dict[bytes, int] = {}
    entries = []
    for network, record in networks:
        encoded = _encode(record)
        if encoded not in offsets:
            offsets[encoded] = len(data)
            data += encoded
        address, length, width = _parse(network)
        if width == 128 and not ipv6:
            raise ValueError(f"{network} does not fit an IPv4-only database")
        entries.append((length + 128 - width, address, offsets[encoded]))

    tree = _Tree(ipv6)
    for length, address, offset in sorted(entries):
        tree.insert(address, length, ~offset)
    if aliases:
        ipv4_root = tree.descend(0, 96)
        for network in _IPV4_ALIASES:
            address, length, _ = _parse(network)
            tree.insert(address, length, ipv4_root)

    path.write_bytes(tree.pack(record_size) + _SEPARATOR + data + _METADATA_MARKER
                     + _metadata(tree.nodes, record_size, ipv6))
    return path


class _Tree:
    """A binary trie over 128-bit addresses, with IPv4 at ::/96.

    Node n has slots 2n and 2n + 1. A slot holds a node number, the complement of a data
    offset, or 0 for no record, since nothing points at the root.
    """

    def __init__(self, ipv6: bool) -> None:
        self._slots = [0, 0]
        self._ipv4_root = None if ipv6 else 0

    @property
    def nodes(self) -> int:
        return len(self._slots) // 2

    def insert(self, address: int, length: int, value: int) -> None:
        """Set a prefix. Shorter prefixes must come first."""
        if length == 0 or (length == 96 and address == 0):
            node = self.descend(address, length)
            self._slots[2 * node:2 * node + 2] = value, value
        else:
            node = self.descend(address, length - 1)
            self._slots[2 * node + (address >> (128 - length) & 1)] = value

    def descend(self, address: int, length: int) -> int:
        """The node for a prefix, splitting the records on the way to it."""
        if length < 96 or address >> 32:
            return self._walk(0, address, 0, length)
        if self._ipv4_root is None:
            self._ipv4_root = self._walk(0, 0, 0, 96)
        return self._walk(self._ipv4_root, address, 96, length)

    def _walk(self, node: int, address: int, depth: int, length: int) -> int:
        slots = self._slots
        for shift in range(127 - depth, 127 - length, -1):
            slot = 2 * node + (address >> shift & 1)
            node = slots[slot]
            if node <= 0:
                slots += node, node
                node = slots[slot] = len(slots) // 2 - 1
        return node

    def pack(self, record_size: int) -> bytes:
        nodes = self.nodes
        records = [slot if slot > 0 else nodes if slot == 0 else nodes + len(_SEPARATOR) + ~slot
                   for slot in self._slots]
        if max(records) >> record_size:
            raise ValueError(f"too many networks for {record_size}-bit records")
        if record_size != 28:
            return b"".join(record.to_bytes(record_size // 8, "big") for record in records)
        # The middle byte of a node holds the top four bits of both its records.
        return b"".join(((left & 0xffffff) << 32 | left >> 24 << 28 | right).to_bytes(7, "big")
                        for left, right in zip(records[::2], records[1::2]))


def _parse(network: str) -> tuple[int, int, int]:
    """Address, prefix length and address width; several times faster than ipaddress."""
    text, _, prefix = network.partition("/")
    packed = socket.inet_pton(socket.AF_INET6 if ":" in text else socket.AF_INET, text)
    width = 8 * len(packed)
    length = int(prefix) if prefix else width
    address = int.from_bytes(packed, "big")
    if not 0 <= length <= width or address & ((1 << (width - length)) - 1):
        raise ValueError(f"{network} is not a network")
    return address, length, width


def _header(kind: int, size: int) -> bytes:
    if size < 29:
        code, extra = size, b""
    elif size < 285:
        code, extra = 29, (size - 29).to_bytes(1, "big")
    elif size < 65821:
        code, extra = 30, (size - 285).to_bytes(2, "big")
    else:
        code, extra = 31, (size - 65821).to_bytes(3, "big")
    return bytes([kind << 5 | code] if kind <= _MAP else [code, kind - _MAP]) + extra


def _field(kind: int, payload: bytes) -> bytes:
    return _header(kind, len(payload)) + payload


def _unsigned(kind: int, number: int) -> bytes:
    return _field(kind, number.to_bytes((number.bit_length() + 7) // 8, "big"))


def _map(encoded: Mapping[str, bytes]) -> bytes:
    return _header(_MAP, len(encoded)) + b"".join(_encode(k) + v for k, v in encoded.items())


def _encode(value: Value) -> bytes:
    if isinstance(value, str):
        return _field(_STRING, value.encode())
    if isinstance(value, Mapping):
        return _map({key: _encode(item) for key, item in value.items()})
    if isinstance(value, bytes):
        return _field(_BYTES, value)
    if isinstance(value, bool):
        return _header(_BOOLEAN, value)
    if isinstance(value, int):
        if value < 0:
            return _field(_INT32, struct.pack(">i", value))
        return _unsigned(_UINT64 if value >> 32 else _UINT32, value)
    if isinstance(value, float):
        return _field(_DOUBLE, struct.pack(">d", value))
    return _header(_ARRAY, len(value)) + b"".join(_encode(item) for item in value)


def _metadata(nodes: int, record_size: int, ipv6: bool) -> bytes:
    # libmaxminddb insists on these exact integer types, and on an epoch other than 0.
    return _map({
        "binary_format_major_version": _unsigned(_UINT16, 2),
        "binary_format_minor_version": _unsigned(_UINT16, 0),
        "build_epoch": _unsigned(_UINT64, 1),
        "database_type": _encode("qfirewall-example"),
        "description": _encode({"en": "Made-up data"}),
        "ip_version": _unsigned(_UINT16, 6 if ipv6 else 4),
        "languages": _encode(["en"]),
        "node_count": _unsigned(_UINT32, nodes),
        "record_size": _unsigned(_UINT16, record_size),
    })
