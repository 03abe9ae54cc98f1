"""Damaged files end in a result or a clean refusal. PRS_EDGE_FUZZ=N runs N times as many."""

import os
from contextlib import suppress

import numpy as np
import pytest

from prs_edge import InputError
from prs_edge.channel.fading import complex_normal
from tests.recordings import writers
from tests.recordings.reading import read_recording
from tests.recordings.test_arrays import WRITERS

SCALE = int(os.environ.get("PRS_EDGE_FUZZ", "1"))
TEXTS = [
    "Run 7\ntime (ms),a_re,a_im,note\n0,0.5,-0.25,x\n1,0.75,1e-3,y\n2,1,2,z\n3,0.1,0.2,z\n",
    "# fs = 1 kHz\n0,5-1,5i;2+1i\n1.234,5+0i;3-2i\n0,1+0,2i;4+1i\n",
    ",0,1\n0,(1+2j),(0.5-1j)\n1,(2+2j),(1-1j)\n2,1j,(3+0j)\n",
    "when\tlink\tmag dB\tphase\n10:00:00.1\t1\t-3\t10\n10:00:00.1\t2\t-4\t-170\n"
    "10:00:00.2\t1\t-5\t170\n10:00:00.2\t2\t-6\t20\n",
    "a 1.5 2.5 3.5 4.5\nb 0.5 0.25 1 2\n",
    "0.5\n0.25\n1\n",
    "t,mac,freq,rssi\n0,a,1,-50\n0,2b,1,-60\n1,a,1,-51\n1,2b,1,-62\n2,a,1,-53\n2,2b,1,-61\n"
    "3,a,1,-52\n3,2b,1,-60\n4,a,1,-50\nEND\n",
]
PIECES = [
    *",;\t |\n\r\"'#%().-+eij01:\0é²٣", "nan", "inf", "1e999", "1e-320", "9" * 30, "\n\n", "time",
    "re", "db", "link", "fs=0", "\ufeff", "2024-01-01", "CSI_DATA",
]  # fmt: skip
OPTIONS = [
    {"gaps": "hold"}, {"gaps": "longest"}, {"gaps": "join"}, {"values": "re-im"}, {"values": "db"},
    {"values": "mag-deg"}, {"decimal": "comma"}, {"time_axis": 1}, {"time_column": "0"},
    {"time_column": "none"}, {"columns": "1"}, {"select": "0"}, {"sender": "a"}, *[{}] * 12,
]  # fmt: skip


def read_or_refuse(path, **options):
    with suppress(InputError):
        recording = read_recording(path, **options)
        assert recording.csi.shape[1:] == (len(recording.link_names),)
        assert np.isfinite(recording.csi).all()
        return True
    return False


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_damaged_text(saved, rng, text):
    assert read_or_refuse(saved(text))
    outcomes = set()
    for _ in range(200 * SCALE):
        letters = list(text)
        for at in rng.integers(len(letters), size=rng.integers(1, 6)):
            letters[at : at + rng.choice([0, 0, 1, 3, 30])] = PIECES[rng.integers(len(PIECES))]
        outcomes.add(read_or_refuse(saved("".join(letters)), **rng.choice(OPTIONS)))
    assert outcomes == {True, False}


def sound_file(kind, path, rng):
    def packets(shape):
        return enumerate(writers.whole_numbers(rng, (4, *shape)))

    if kind in WRITERS:
        others = {} if kind == "npy" else {"fs": 1000.0}
        WRITERS[kind](path, h=complex_normal(rng, (8, 2)), **others)
        return path.read_bytes()
    return b"".join(
        {
            "intel": [writers.intel_record(h, 99 * at) for at, h in packets((30, 1, 1))],
            "atheros": [writers.atheros_record(h, 99 * at) for at, h in packets((56, 1, 1))],
            "nexmon": [writers.PCAP_HEADER]
            + [writers.nexmon_record(h, 99 * at, at) for at, h in packets((64,))],
            "gnuradio": [writers.gnuradio_segment(h, at / 200) for at, h in packets((5, 1))],
            "esp32": [writers.esp32_line(h, 99 * at).encode() for at, h in packets((64,))],
        }[kind]
    )


@pytest.mark.parametrize("kind", [*WRITERS, "intel", "atheros", "nexmon", "esp32", "gnuradio"])
def test_damaged_binary_files(saved, tmp_path, rng, kind):
    sound = sound_file(kind, tmp_path / "sound", rng)
    assert read_or_refuse(saved(sound, "file"))
    outcomes = set()
    for _ in range((6 if kind in ("mat", "mat struct") else 100) * SCALE):
        data = np.frombuffer(sound, np.uint8).copy()
        data[rng.integers(len(data), size=3)] = rng.choice([0, 255, *rng.integers(256, size=2)], 3)
        end = rng.integers(len(data)) if rng.random() < 0.2 else None
        outcomes.add(read_or_refuse(saved(data[:end].tobytes(), "file")))
    assert False in outcomes
