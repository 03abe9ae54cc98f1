"""pcap files of nexmon_csi, the firmware patch for Broadcom's Wi-Fi chips.

The values are unpacked here. csiread rescales each packet of two of the chips by a power of two
of its own, which would put steps of 6 dB into a channel.
"""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import (
    Clock,
    Contents,
    check_loadable,
    counted,
    read_whole,
)
from prs_edge.recordings.readers.wifi.cards import broken_record, commonest, of_one_sender
from prs_edge.types import Array

PCAP_SIGNATURES = {  # byte order, and nanoseconds in a unit of the timestamps
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_CHIPS = {
    0x0001: "4339", 0x0065: "43455c0", 0xA6DC: "43455c0", 0x0003: "4358", 0xDEAD: "4358",
    0x006A: "4366c0", 0xE834: "4366c0",
}  # fmt: skip
_FLOAT_BITS = {"4358": (9, 5), "4366c0": (12, 6)}  # of a signed mantissa, and of the exponent
_OCCUPIED = {64: (1, 26), 128: (2, 58), 256: (2, 122)}  # subcarriers either side of the carrier
_UDP_PAYLOAD, _CSI = 42, 60  # where they start in a packet
_LONGEST_PACKET = 1 << 18


class _Packet(NamedTuple):
    time_ns: int
    sequence: int
    core: int
    stream: int
    csi: bytes


def read_nexmon(path: Path, reading: FileReading) -> Contents:
    found, spare_bytes = _packets(read_whole(path))
    kinds = of_one_sender(found, reading)
    (chip_code, size), packets = commonest("a Nexmon", kinds, spare_bytes, reading)
    chip = reading.options.chip or _CHIPS.get(chip_code)
    if chip is None:
        raise InputError(
            f"its chip, {chip_code:#06x}, is not known, and chips pack their values differently: "
            "give --chip (4339, 43455c0, 4358 or 4366c0)"
        )
    near, far = _OCCUPIED[size]
    subcarriers = [*range(-far, 1 - near), *range(near, far + 1)]
    words = np.frombuffer(b"".join(packet.csi for packet in packets), "<u4").reshape(-1, size)
    if near == 2 and _holds_status(_unpacked(words[:1000, 2:5].copy(), chip)):
        subcarriers.remove(2)
        reading.note("Subcarrier 2 was left out: the firmware wrote the PHY's status over it.")
    frames = _frames(packets)
    cores, core_at = np.unique([packet.core for packet in packets], return_inverse=True)
    streams, stream_at = np.unique([packet.stream for packet in packets], return_inverse=True)
    shape = (frames[-1] + 1, len(cores), len(streams), len(subcarriers))
    check_loadable("its CSI", shape, 8)
    csi = np.full(shape, np.nan, np.complex64)
    csi[frames, core_at, stream_at] = _unpacked(words.take(subcarriers, axis=1), chip)
    reading.note(
        f"They make {counted(len(csi), 'frame')} of {len(cores)} × {len(streams)} antennas, from "
        f"chip {chip} at {size * 20 // 64} MHz, in its own units, which include its gain control. "
        f"Of {size} subcarriers, the {size - 2 * (far - near + 1)} null ones were left out."
    )
    times = np.array([packet.time_ns for packet in packets])[np.diff(frames, prepend=-1) > 0]
    axes = {"rx": cores.tolist(), "tx": streams.tolist(), "subcarrier": subcarriers}
    return Contents(csi, axes, Clock(times, 1e-9))


def _packets(data: bytes) -> tuple[list[tuple[str, tuple[tuple[int, int], _Packet]]], int]:
    """Each CSI packet with its sender, chip and subcarriers; and the bytes left at the end."""
    if data[:4] not in PCAP_SIGNATURES:
        raise InputError("it is not a pcap file: capture with `tcpdump -w`, or give --file-format")
    order, unit_ns = PCAP_SIGNATURES[data[:4]]
    at, packets = 24, []
    while at + 16 <= len(data):
        seconds, fraction, length, sent_length = struct.unpack_from(order + "4I", data, at)
        if not 0 < length <= min(sent_length, _LONGEST_PACKET):
            raise broken_record("a pcap", at)
        packet = data[at + 16 : at + 16 + length]
        if len(packet) < length:
            break
        at += 16 + length
        size = (length - _CSI) // 64 * 16  # some firmware adds a few bytes after the CSI
        if packet[_UDP_PAYLOAD:].startswith(b"\x11\x11") and size in _OCCUPIED:
            sender, sequence, low, high, chip = struct.unpack_from(
                "<4x6sHBB2xH", packet, _UDP_PAYLOAD
            )
            antennas = low | high  # firmware versions differ in which byte they use
            time_ns, csi = seconds * 10**9 + fraction * unit_ns, packet[_CSI : _CSI + 4 * size]
            found = _Packet(time_ns, sequence, antennas & 7, antennas >> 3 & 7, csi)
            packets.append((sender.hex(":"), ((chip, size), found)))
    return packets, len(data) - at


def _holds_status(csi: Array) -> bool:
    """Whether subcarrier 2, of (packets, 2 to 4), is unlike its neighbours or never changes.

    At 40 and 80 MHz, firmware since June 2020 writes status words over bins 0 to 2. Forks of it
    have the same header and do not, so only the values tell.
    """
    odd, usual = np.median(np.abs(np.diff(csi.astype(complex), axis=1)), axis=0)
    is_fixed = (csi == csi[0]).all(axis=0)
    return bool(odd > 3 * usual or (is_fixed[0] and not is_fixed[1]))


def _frames(packets: list[_Packet]) -> list[int]:
    """The Wi-Fi frame of each packet: one frame gives a packet for each core and stream."""
    frames, frame, sequence = [], -1, None
    seen: set[tuple[int, int]] = set()
    for packet in packets:
        if packet.sequence != sequence or (packet.core, packet.stream) in seen:
            frame, sequence, seen = frame + 1, packet.sequence, set()
        seen.add((packet.core, packet.stream))
        frames.append(frame)
    return frames


def _unpacked(words: Array, chip: str) -> Array:
    """Complex values from 32-bit words: two int16, or two mantissas that share an exponent."""
    if chip not in _FLOAT_BITS:
        return words.view("<i2").astype(np.float32).view(np.complex64)
    mantissa_bits, exponent_bits = _FLOAT_BITS[chip]

    def field(lowest: int, bits: int) -> Array:
        return np.asarray(words >> lowest & (1 << bits) - 1, np.float32)

    def mantissa(lowest: int) -> Array:
        sign = 1 - 2 * field(lowest + mantissa_bits - 1, 1)
        return np.asarray(sign * field(lowest, mantissa_bits - 1))

    exponent = field(0, exponent_bits) - field(exponent_bits - 1, 1) * 2**exponent_bits
    real, imaginary = mantissa(exponent_bits + mantissa_bits), mantissa(exponent_bits)
    return np.asarray((real + 1j * imaginary) * np.exp2(exponent))
