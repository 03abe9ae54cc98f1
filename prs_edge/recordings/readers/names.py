"""What the name of a column or variable says of its numbers."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace


def _meaning(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, spelt in words.items() for word in spelt.split()}


_PARTS = _meaning(
    re="re real inphase realteil",
    im="im imag imaginary quadrature imaginarteil",
    mag="mag magnitude abs amp ampl amplitude envelope modulus gain betrag",
    power="power pwr pow",
    phase="phase pha ph phi angle ang arg theta",
)
_UNITS = _meaning(
    db="db dbm dbfs dbv dbw",
    deg="deg degree degrees grad",
    rad="rad radian radians",
    lin="lin linear",
)
_TIME_UNITS = _meaning(
    s="s sec secs second seconds",
    ms="ms msec millis millisecond milliseconds",
    us="us usec micros microsecond microseconds",
    ns="ns nsec nanos nanosecond nanoseconds",
)
_KINDS = _meaning(
    time="time times timestamp timestamps datetime epoch elapsed tsf zeit temps tiempo tempo",
    count="index idx n k i no nr num number row seq sequence sample samples packet pkt frame slot "
    "step id count counter tick unnamed",
    key="link relay antenna ant subcarrier sc tone rx tx channel port node user",
    sender="mac bssid ssid beacon sender src source transmitter receiver device dev sensor tag "
    "anchor gateway gw ap sta station peer cell pci address addr uuid eui minor",
    level="rssi rss rsrp rscp rcpi rxlev snr sinr",
    aside="noise agc freq frequency fc fs rate mcs label class speed velocity distance doppler "
    "temp temperature lat lon latitude longitude",
    # These label links as well, as in h_bw20 or dist_5m: they count only where there is no number.
    fact="lna vga dist lng alt altitude height elevation heading bearing azimuth yaw pitch roll "
    "gps satellites hdop precision accuracy acc accel acceleration gyro hum humidity pressure rain "
    "wind battery vbat bandwidth bw sf lqi rsrq cqi ber bler throughput bitrate latency rtt crc "
    "retries len length size status quality",
)
_CHANNEL_WORDS = {
    "h", "csi", "cfr", "ch", "chan", "sub", "signal", "level", "fading", "path", "loss", "pathloss",
    "rx", "sc", "received", "strength", "value", "values", "data", "estimate", "est",
}  # fmt: skip
_SWEPT = {
    "hz", "khz", "mhz", "ghz", "freq", "freqs", "frequency", "frequencies", "frequenz", "frequence",
    "frequencia", "frecuencia", "wavelength", "subcarrier", "subcarriers", "sc", "tone", "tones",
    "bin", "delay", "delays", "tau",
}  # fmt: skip
_LETTERS = (("i", "q", "re"), ("q", "i", "im"), ("r", "i", "re"), ("i", "r", "im"))
_RATE = re.compile(r"(?:fs|f s|srate|samp(?:le|ling)? ?(?:rate|freq|frequency))(?: (k|m)? ?hz)?")
_PERIOD = re.compile(r"(?:ts|dt|sampl(?:e|ing) ?(?:period|time|interval))(?: (s|ms|us))?")


@dataclass(frozen=True)
class ParsedName:
    """`h1_phase (deg)` is the `part` phase, in the `unit` deg, of the link with the `stem` h 1.

    `kind` is time, count (an index), key or sender (says which link a row is of), level (an RSSI
    or SNR), aside (a fact about the run) or link (anything else).
    """

    text: str
    stem: tuple[str, ...]
    part: str | None
    unit: str | None
    kind: str
    time_unit: str | None

    @property
    def is_time(self) -> bool:
        return self.kind == "time"

    @property
    def is_channel(self) -> bool:
        """Whether the name says that it is a channel, and does not merely allow it."""
        words = [word for word in self.stem if len(word) > 2 or word in _CHANNEL_WORDS]
        known = [word in _CHANNEL_WORDS or _KINDS.get(word) == "key" for word in words]
        is_said = bool(known) and all(known)  # water_level is none
        return self.kind in ("link", "key") and bool(self.part or self.unit or is_said)

    @property
    def is_sender(self) -> bool:
        return any(_KINDS.get(word) == "sender" for word in self.stem)

    @property
    def is_snr(self) -> bool:
        return self.kind == "level" and not {"snr", "sinr"}.isdisjoint(self.stem)

    @property
    def may_be_swept(self) -> bool:
        """Whether it names a frequency or a delay, which an instrument steps through."""
        is_named = self.stem == ("f",) or not _SWEPT.isdisjoint(self.stem)
        is_other = not {"offset", "doppler", "shift", "error"}.isdisjoint(self.stem)
        is_other |= any(word.isdecimal() for word in self.stem)  # one of them, such as tone 7
        return is_named and not (is_other or self.part or self.unit == "db" or self.is_time)

    @property
    def encoding(self) -> str | None:
        """How a column that stands alone spells magnitudes, if its name says."""
        if self.unit == "db":
            return "db"
        if self.kind == "level":
            return "power" if self.unit or not {"w", "mw", "uw"}.isdisjoint(self.stem) else "db"
        return {"mag": "magnitude", "power": "power"}.get(self.part or "")


def parse_names(texts: Sequence[str]) -> list[ParsedName]:
    """Names that stand side by side. A lone letter is a part only beside its partner: I and Q."""
    names = [_parsed(text) for text in texts]
    stems = {name.stem for name in names if not name.part}
    for at, name in enumerate(names):
        for letter, partner, part in _LETTERS:
            other = tuple(partner if word == letter else word for word in name.stem)
            is_index = name.text == "i" and "I" in texts
            if not (name.part or is_index) and letter in name.stem and other in stems:
                stem = tuple(word for word in name.stem if word != letter)
                names[at] = replace(name, stem=stem, part=part, kind="link")
                break
    return names


def is_unit(text: str) -> bool:
    """Whether a cell holds just a unit or nothing, as in a second row of a header."""
    return all(word in _UNITS or word in _TIME_UNITS or word == "v" for word in _words(text))


def rate_from(name: str, value: float) -> float | None:
    """The sample rate in Hz, if `name` says that `value` is one, or is a sample period."""
    words = " ".join(_words(name.replace("Hz", "hz")))
    if match := _RATE.fullmatch(words):
        return value * {"k": 1e3, "m": 1e6, None: 1.0}[match[1]]
    if value > 0 and (match := _PERIOD.fullmatch(words)):
        return {"ms": 1e3, "us": 1e6}.get(match[1], 1.0) / value
    return None


def _parsed(text: str) -> ParsedName:
    words = _words(text)
    part = next((_PARTS[word] for word in words if word in _PARTS), None)
    unit = next((_UNITS[word] for word in words if word in _UNITS), None)
    stem = tuple(word for word in words if word not in _PARTS and word not in _UNITS)
    time_unit = next((_TIME_UNITS[word] for word in words if word in _TIME_UNITS), None)
    rest = [word for word in stem if word not in _TIME_UNITS]
    kinds = {_KINDS.get(word, "link") for word in rest if (word, rest[0]) != ("0", "unnamed")}
    if "fact" in kinds:
        kinds = kinds - {"fact"} | {"link" if any(map(str.isdecimal, rest)) else "aside"}
    is_setting = len(rest) == 1 and rest[0] in ("tx", "transmit", "fft")
    if ("aside" in kinds or is_setting) and (part == "power" or "gain" in words):
        kind = "aside"  # noise_power, agc_gain, tx_power
    elif kinds == {"aside"} and (part == "phase" or (not part and unit in ("deg", "rad"))):
        kind = "aside"  # heading_deg, wind_angle
    elif part or unit in ("deg", "rad"):
        part, kind = part or "phase", "link"
    elif not unit and (
        "time" in kinds or rest in (["t"], ["ts"]) or (time_unit and not rest and words != ["s"])
    ):
        kind = "time"
    elif "level" in kinds and "noise" not in rest:
        kind = "level"
    elif "aside" in kinds:
        kind = "aside"
    elif unit or "link" in kinds:
        kind = "link"
    else:
        kind = next((kind for kind in ("key", "sender") if kind in kinds), "count")
    return ParsedName(text, stem, part, unit, kind, time_unit if kind == "time" else None)


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKD", text[:200].replace("°", " deg ").replace("∠", " angle "))
    text = re.sub(r"[\u0300-\u036f]", "", text).replace("μ", "u")
    text = re.sub(r"\|(.*)\|", r"mag \1", re.sub("dB(?:m|FS|V|W)?", " db ", text))
    text = re.sub(r"(?<![a-zA-Z])[kMG]?Hz|mW\b", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    text = re.sub(r"(?<=[a-z])(?<!in)(?=(?:real|imag|phase)(?![a-z]))", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"\bin[- _]phase\b", "inphase", text))
