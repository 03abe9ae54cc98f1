"""What a user can say about a recording that does not say it itself."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Annotated, Any, Unpack

from typing_extensions import TypedDict

from prs_edge.errors import InputError
from prs_edge.options.declare import Option, checked, given_flags
from prs_edge.options.values import Choice, Str, Whole

FILE_FORMATS = (
    "npy", "npz", "mat", "hdf5", "sigmf", "raw", "gnuradio", "text", "intel", "atheros", "nexmon",
    "esp32",
)  # fmt: skip
VALUES = {
    "magnitude": "linear magnitudes",
    "power": "linear powers",
    "db": "decibels",
    "re-im": "real and imaginary parts",
    "mag-rad": "magnitudes and phases in radians",
    "mag-deg": "magnitudes and phases in degrees",
    "db-rad": "decibels and phases in radians",
    "db-deg": "decibels and phases in degrees",
}
SECONDS = {"days": 86_400.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
RAW_TYPES = tuple(
    kind + number
    for kind in "cr"
    for number in ("f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8")
)


class ReadingOptions(TypedDict, total=False):
    """Reading a recording. Each is needed only where the file does not say."""

    file_format: Annotated[str | None, Option("The file's format.", Choice(FILE_FORMATS))]
    variable: Annotated[
        str | None, Option("The array to read, or two (re,im) for a pair.", Str("NAME"))
    ]
    columns: Annotated[
        str | None, Option("The text columns to read, by name or by number from 0.", Str("LIST"))
    ]
    values: Annotated[str | None, Option("What real numbers stand for.", Choice(VALUES))]
    pairs: Annotated[
        str | None,
        Option(
            "Where a sample's two numbers lie in a row: as neighbours, or in its two halves.",
            Choice(("neighbours", "halves"), {"neighbors": "neighbours"}),
        ),
    ]
    sender: Annotated[
        str | None,
        Option("The sender to keep, by its address or label, or all to merge them.", Str("NAME")),
    ]
    select: Annotated[
        str | None, Option("The links to keep: 0:8, h1,h3 or rx=0,subcarrier=0:30:4.", Str("LIST"))
    ]
    time_axis: Annotated[int | None, Option("The axis of time, from 0.", Whole(-32, 31))]
    sequence_axis: Annotated[
        int | None, Option("The axis along which separate sequences lie, from 0.", Whole(-32, 31))
    ]
    time_column: Annotated[
        str | None, Option("The column or variable of timestamps, or none.", Str("NAME"))
    ]
    time_unit: Annotated[
        str | None, Option("The unit of timestamps.", Choice(SECONDS, {"µs": "us"}, "UNIT"))
    ]
    gaps: Annotated[
        str | None,
        Option(
            "What to do at gaps and NaN.",
            Choice(("hold", "longest", "join", "split", "coast")),
            otherwise="refuse",
        ),
    ]
    decimal: Annotated[
        str | None,
        Option("The decimal mark.", Choice(("point", "comma"), {".": "point", ",": "comma"})),
    ]
    encoding: Annotated[str | None, Option("The encoding of text, such as cp1251.", Str("NAME"))]
    raw_type: Annotated[str | None, Option("The type of raw samples.", Choice(RAW_TYPES))]
    raw_links: Annotated[
        int | None, Option("The links interleaved in raw samples.", Whole(1, 1 << 16))
    ]
    byte_order: Annotated[
        str | None, Option("The byte order of raw samples.", Choice(("little", "big")))
    ]
    chip: Annotated[
        str | None,
        Option("The chip of a Nexmon capture.", Choice(("4339", "43455c0", "4358", "4366c0"))),
    ]


class ReadOptions(SimpleNamespace):
    """Checked ReadingOptions, as attributes. None leaves the choice to the file."""

    def __init__(self, **options: Unpack[ReadingOptions]) -> None:
        super().__init__(**checked(ReadingOptions, options, "the reader"))


def refuse_reading(options: Mapping[str, Any]) -> None:
    """Refuse the reading options where there is no recording."""
    for flag in given_flags(ReadingOptions, options):
        raise InputError(f"{flag} is for a recording: give --csi FILE too")
