"""Serial logs of an ESP32, as ESP32-CSI-Tool and Espressif's esp-csi print them."""

import base64
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import Contents, counted
from prs_edge.recordings.readers.text.lines import decoded_lines
from prs_edge.recordings.readers.wifi.cards import commonest, microseconds, of_one_sender
from prs_edge.types import Array

_PACKET = re.compile(
    r'CSI_DATA"?,(?P<fields>[^\[\n]*?), *"?'
    r'(?:\[(?P<numbers>[-0-9., ]*)\]|(?P<base64>[A-Za-z0-9+/]{64,}=*)(?![^\s",]))'
)
_COMMAS = str.maketrans(";\t", ",,")  # for a log that a spreadsheet has saved again
_ADDRESS = re.compile(r"(?:\w\w[:-]){5}\w\w")
# Where the fields are when the log has no header, by how many lie between the type and the data.
_CLASSIC = {"mac": 1, "ampdu_cnt": 14, "secondary_channel": 16, "local_timestamp": 17}
_RADAR = {name: at + 3 for name, at in _CLASSIC.items()}
_LAYOUTS = {
    23: _CLASSIC, 24: _CLASSIC, 26: _RADAR, 28: _RADAR, 13: {"mac": 1, "local_timestamp": 8},
}  # fmt: skip
_TRAINING_FIELD = 64  # subcarriers in the part that every kind of Wi-Fi frame begins with


class _Packet(NamedTuple):
    secondary_channel: str | None
    time_us: int
    numbers: Array
    is_whole: bool  # whether there are as many numbers as the chip gave bytes


def is_esp32(start: bytes) -> bool:
    """Whether a file's first bytes hold a packet of such a log, in UTF-8 or UTF-16."""
    text = start.replace(b"\0", b"").decode("latin-1")
    return _PACKET.search(text.translate(_COMMAS)) is not None


def read_esp32(path: Path, reading: FileReading) -> Contents:
    packets = of_one_sender(_packets(path, reading), reading)
    rows, width = _decoded(packets, reading)
    kinds = []
    for packet, row in zip(packets, rows, strict=True):
        if packet.secondary_channel is not None and len(row) % (width * _TRAINING_FIELD) == 0:
            row = row[: width * _TRAINING_FIELD]
        if len(row) and len(row) % width == 0:
            kinds.append(((packet.secondary_channel, len(row) // width), (packet.time_us, row)))
    (secondary, size), kept = commonest("an ESP32", kinds, 0, reading)
    csi = np.array([row for _, row in kept], np.float32)
    csi = csi[:, 1::2] + 1j * csi[:, ::2] if width == 2 else csi
    subcarriers = list(range(size))
    if secondary is not None and size == _TRAINING_FIELD:
        # With no secondary channel the order is an FFT's, and the chip spoils the first two values.
        is_centred = secondary != "0"
        subcarriers = [*range(-26, 0), *range(1 if is_centred else 2, 27)]
        csi = csi[:, np.add(subcarriers, size // 2 * is_centred)]
        reading.note(
            f"Of the first {size} subcarriers, the {size - len(subcarriers)} that are null or "
            "spoilt were left out."
        )
    reading.note("Values are in the chip's own counts, which include its gain control.")
    clock = microseconds(np.array([time for time, _ in kept]))
    encoding = "magnitude" if width == 1 else None
    return Contents(csi, {"subcarrier": subcarriers}, clock, encoding=encoding)


def _packets(path: Path, reading: FileReading) -> list[tuple[str, _Packet]]:
    """Each sound line's sender and packet."""
    layouts, packets, garbled = dict(_LAYOUTS), [], 0
    unknown: Counter[int] = Counter()
    # A boot prints bytes that are no text, and Latin-1 takes any byte.
    lines = decoded_lines(path, reading.options.encoding, [], fallback="latin-1")
    for line in (line.translate(_COMMAS) for line in lines):
        names = [name.strip('" \n').lower() for name in line.split(",", 64)]
        if {"type", "mac", "local_timestamp"} < set(names):
            names = names[names.index("type") + 1 :]
            data_at = next((at for at, name in enumerate(names) if "data" in name), len(names) - 1)
            layouts[data_at] = {name: at for at, name in enumerate(names[:data_at])}
        elif match := _PACKET.search(line):
            fields = [field.strip('" ') for field in match["fields"].split(",")]
            named = {name: fields[at] for name, at in layouts.get(len(fields), {}).items()}
            if not _fits(named):
                unknown[len(fields)] += 1
            elif packet := _packet(named, fields, match):
                packets.append((named["mac"].lower(), packet))
            else:
                garbled += 1
        else:
            garbled += "CSI_DATA" in line
    if unknown.total() > len(packets):
        raise InputError(
            f"it is an ESP32 log, but the {unknown.most_common(1)[0][0]} fields between CSI_DATA "
            "and the data are of an unknown layout. Put a header line above them that names each "
            "field, among them type, mac, local_timestamp, secondary_channel and data"
        )
    if garbled := garbled + unknown.total():
        reading.note(f"Left out {counted(garbled, 'line')} cut short or garbled.")
    return packets


def _fits(named: dict[str, str]) -> bool:
    """A field more or less shifts those after it, which then hold what they cannot."""
    return bool(
        _ADDRESS.fullmatch(named.get("mac", ""))
        and named.get("secondary_channel", "0") in ("0", "1", "2")
        and not named.get("ampdu_cnt", "").startswith("-")
    )


def _packet(named: dict[str, str], fields: list[str], match: re.Match[str]) -> _Packet | None:
    try:
        time_us = int(named["local_timestamp"]) % 2**32
        if match["base64"]:
            numbers = np.frombuffer(base64.b64decode(match["base64"]), np.int8).astype(float)
        else:
            numbers = np.array(match["numbers"].replace(",", " ").split(), float)
    except (ValueError, KeyError):
        return None
    if not (numbers.size and np.abs(numbers).max() < 2**15):
        return None
    is_whole = str(len(numbers)) in fields[-2:]
    return _Packet(named.get("secondary_channel"), time_us, numbers, is_whole)


def _decoded(packets: list[_Packet], reading: FileReading) -> tuple[list[Array], int]:
    """Each packet's parts, and how many a subcarrier has. No field says what firmware printed."""
    rows = [packet.numbers for packet in packets]
    if not rows:
        return rows, 2
    numbers = np.concatenate(rows[:1000])
    is_whole = 2 * sum(packet.is_whole for packet in packets) > len(packets)
    if not is_whole and np.abs(numbers).max() <= np.pi and numbers.min() < 0:
        raise InputError("it holds only phases: record again, with raw CSI printed")
    if _are_twelve_bit(rows[:1000]):
        reading.note("Each two bytes were taken as a part of 12 bits, as an ESP32-C5 gives them.")
        words = [row[: len(row) // 4 * 4].astype(int).reshape(-1, 2) & [0xFF, 0xF] for row in rows]
        return [(word @ [1, 256] + 2048) % 4096 - 2048 for word in words], 2
    if numbers.min() < 0:
        return rows, 2
    if is_whole and np.mean(numbers > 192) > 0.1 and numbers.max() < 256:
        reading.note("The parts were printed as unsigned bytes, and were given back their signs.")
        return [(row + 128) % 256 - 128 for row in rows], 2
    if is_whole and len(rows[0]) % (2 * _TRAINING_FIELD) == 0:
        finding = "no part in it is negative, so it may hold magnitudes, and not complex samples"
        reading.weigh(finding, "Check what the firmware prints")
        return rows, 2
    reading.note("No number in it is negative, so they were taken as magnitudes.")
    return rows, 1


def _are_twelve_bit(rows: list[Array]) -> bool:
    """Whether every second byte is the top four bits of a number, and the others range widely."""
    low, high = np.concatenate([row[: len(row) // 2 * 2] for row in rows]).reshape(-1, 2).T
    if not (len(low) and -8 <= high.min() < high.max() <= 15):
        return False
    are_signs = np.mean(np.isin(high, (0, 15, -1))) > 0.9
    return bool(low.std() > (4 if are_signs else 50))
