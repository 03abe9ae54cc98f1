"""Captures of Intel 5300 and Atheros cards, through csiread, and what all captures share.

csiread copies records into fixed buffers without checking their lengths, so a damaged file can
crash it. It is given a copy that holds only records that were checked here.
"""

import struct
import tempfile
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.picking import ALL_SENDERS, named_sender
from prs_edge.recordings.readers.contents import (
    Clock,
    Contents,
    check_loadable,
    counted,
    listed,
    read_whole,
)
from prs_edge.types import Array

Packet = TypeVar("Packet")
_INTEL_CSI, _INTEL_PAYLOAD = 0xBB, 0xC1
_INTEL_40_MHZ = 0x800  # a bit of the rate field
_ATHEROS_HEADER = "HQH2x4xBBB4xH"  # length, time, CSI bytes, tones, rx, tx, payload bytes


def is_intel(start: bytes) -> bool:
    """Whether a file begins with a few records of the Linux 802.11n CSI Tool."""
    at = 0
    while start[at + 2 : at + 3] == bytes([_INTEL_PAYLOAD]):
        at += 2 + int.from_bytes(start[at : at + 2])
    return _intel_antennas(start[at : at + 2 + int.from_bytes(start[at : at + 2])]) is not None


def read_intel(path: Path, reading: FileReading) -> Contents:
    import csiread

    data, at, packets = read_whole(path), 0, []
    while at + 3 <= len(data):
        record = data[at : at + 2 + (length := int.from_bytes(data[at : at + 2]))]
        if len(record) < 2 + length:
            break
        antennas = _intel_antennas(record)
        if not length or (record[2] == _INTEL_CSI and antennas is None):
            raise broken_record("an Intel 5300", at)
        if antennas:
            is_wide = int.from_bytes(record[21:23], "little") & _INTEL_40_MHZ
            packets.append(((*antennas, 40 if is_wide else 20), record))
        at += len(record)
    kind, records = commonest("an Intel 5300", packets, len(data) - at, reading)
    receivers, senders, width_mhz = kind
    check_loadable("its CSI", (len(records), 30, 3, senders), 16)
    with _checked_copy(records) as name:
        log = csiread.Intel(name, 3, senders, if_report=False, bufsize=len(records))
        log.read()
    silent = ~log.csi.any(axis=(1, 2, 3))
    log.csi[silent] = 1  # the scaling divides by a packet's power
    csi = log.get_scaled_csi(inplace=True).astype(np.complex64)
    ports = np.flatnonzero(csi[~silent].any(axis=(0, 1, 3))).tolist()  # of 3, those with an antenna
    csi[silent] = np.nan
    reading.note(
        f"It has 30 subcarriers in {width_mhz} MHz, and {receivers} × {senders} antennas. The "
        "card's gain control was undone with each packet's RSSI, so that a power of 1 is an SNR "
        "of 0 dB."
    )
    return _by_antenna(csi[:, :, ports], ports, log.timestamp_low)


def _intel_antennas(record: bytes) -> tuple[int, int] | None:
    """Receive and transmit antennas of a CSI record that is whole and consistent."""
    if len(record) < 23 or record[2] != _INTEL_CSI:
        return None
    receivers, senders, order, size = struct.unpack_from("<BB5xBH", record, 11)
    ports = {order >> 2 * chain & 3 for chain in range(min(receivers, 3))}
    sound = 1 <= senders <= 3 and 1 <= receivers == len(ports - {3})
    fits = size == 60 * receivers * senders + 12 == len(record) - 23
    return (receivers, senders) if sound and fits else None


def atheros_layout(start: bytes) -> tuple[str, int] | None:
    """Byte order and first record of an Atheros log, which may begin with a marker byte."""
    for order, at in (("<", 0), (">", 0), ("<", 1), (">", 1)):
        if len(start) > 28 and (not at or start[0] in (0, 255)):
            length, *_, shape = _atheros_record(start, at, order)
            if length and (shape or _atheros_record(start, at + length, order)[0]):
                return order, at
    return None


def read_atheros(path: Path, reading: FileReading) -> Contents:
    import csiread

    data, packets = read_whole(path), []
    order, at = atheros_layout(data) or ("<", 0)
    while at + 27 <= len(data):
        length, size, shape = _atheros_record(data, at, order)
        if not length:
            raise broken_record("an Atheros", at)
        if at + length > len(data):
            break
        if shape:  # without its payload, which may be longer than csiread's buffer
            header = struct.pack(order + "H", 25 + size) + data[at + 2 : at + 25] + bytes(2)
            packets.append((shape, header + data[at + 27 : at + 27 + size]))
        at += length
    (tones, receivers, senders), records = commonest("an Atheros", packets, len(data) - at, reading)
    check_loadable("its CSI", (len(records), tones, receivers, senders), 16)
    with _checked_copy(records) as name:
        log = csiread.Atheros(name, receivers, senders, 0, tones, False, bufsize=len(records))
        log.read("little" if order == "<" else "big")
    reading.note(
        f"It has {tones} subcarriers and {receivers} × {senders} antennas, in the card's own "
        "counts, which include its gain control."
    )
    return _by_antenna(log.csi.astype(np.complex64), range(receivers), log.timestamp)


def _atheros_record(data: bytes, at: int, order: str) -> tuple[int, int, tuple[int, ...] | None]:
    """A record's bytes (0 if it is inconsistent), its CSI's bytes and, if it has CSI, its shape."""
    if at + 27 > len(data):
        return 0, 0, None
    length, _, size, *shape, payload = struct.unpack_from(order + _ATHEROS_HEADER, data, at)
    tones, receivers, senders = shape
    known = tones in (56, 114) and 1 <= receivers <= 3 and 1 <= senders <= 3
    fits = not size or (known and 0 <= 8 * size - 20 * tones * receivers * senders < 64)
    sound = fits and length == 25 + size + payload
    return (2 + length) * sound, size, tuple(shape) if size else None


def of_one_sender(packets: Sequence[tuple[str, Packet]], reading: FileReading) -> list[Packet]:
    """Of (address, packet) pairs: the packets of --sender, or else of the commonest sender."""
    told = reading.options.sender
    counts = Counter(address for address, _ in packets)
    if not counts or told == ALL_SENDERS:
        return [packet for _, packet in packets]
    kept = named_sender(told, counts) if told else counts.most_common(1)[0][0]
    others = [f"{name} ({count:,})" for name, count in counts.most_common() if name != kept]
    left_out = f", and not those of {listed(others, 4)}" if others else ""
    finding = f"the {counted(counts[kept], 'packet')} of the sender {kept} were kept{left_out}"
    cure = "Use --sender to choose another"
    if told is None and counts[kept] < 0.9 * len(packets):
        reading.weigh(finding, cure)
    else:
        reading.note(f"T{finding[1:]}." + f" {cure}." * bool(others))
    return [packet for address, packet in packets if address == kept]


def commonest(
    device: str, packets: Sequence[tuple[Hashable, Any]], spare_bytes: int, reading: FileReading
) -> tuple[Any, list[Any]]:
    """Of (kind, packet) pairs: the commonest kind and its packets. Its notes go before others."""
    if not packets:
        raise InputError(
            f"it holds no whole CSI packet of {device} capture. Other traffic has no channel "
            "estimates in it: record again with that tool"
        )
    kind = Counter(kind for kind, _ in packets).most_common(1)[0][0]
    kept = [packet for other, packet in packets if other == kind]
    notes = [f"Read {counted(len(kept), 'packet')} of {device} capture."]
    if len(kept) < len(packets):
        notes.append(
            f"Left out {counted(len(packets) - len(kept), 'packet')} with another "
            "bandwidth or number of antennas than most."
        )
    if spare_bytes:
        notes.append(f"Left out the last {counted(spare_bytes, 'byte')}: a packet cut short.")
    reading.notes[:0] = notes
    return kind, kept


@contextmanager
def _checked_copy(records: Sequence[bytes]) -> Iterator[str]:
    """The name of a temporary file that holds `records`."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "capture")
        copy.write_bytes(b"".join(records))
        yield str(copy)


def broken_record(device: str, at: int) -> InputError:
    return InputError(
        f"the record at byte {at:,} is not one of {device} capture. If the file is damaged, keep "
        f"what comes before (head -c {at}); if it is of another kind, give --file-format"
    )


def microseconds(counter: Array) -> Clock:
    """The clock of a card's 32-bit counter, which wraps every 72 minutes."""
    steps = np.diff(np.asarray(counter).astype(np.uint32)).astype(np.int32)
    return Clock(np.concatenate([[0], np.cumsum(steps, dtype=np.int64)]), 1e-6)


def _by_antenna(csi: Array, ports: Sequence[int], counter: Array) -> Contents:
    """From csiread's (time, subcarrier, rx, tx), so that neighbours share their antennas."""
    axes = {"rx": ports, "tx": range(csi.shape[3]), "subcarrier": range(csi.shape[1])}
    return Contents(csi.transpose(0, 2, 3, 1), axes, microseconds(counter))
