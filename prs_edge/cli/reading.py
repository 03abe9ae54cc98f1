"""The options of every command that reads a recording."""

from typing import Annotated, Any

import typer


def _option(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Recording: {words}", show_default=False)


def reading_options(
    file_format: Annotated[
        str | None,
        _option("NAME", "npy, npz, mat, hdf5, sigmf, raw, text, intel, atheros, nexmon or esp32."),
    ] = None,
    variable: Annotated[
        str | None, _option("NAME", "the array to read, or two (re,im) for a pair.")
    ] = None,
    columns: Annotated[
        str | None, _option("LIST", "the text columns to read, by name or number from 0.")
    ] = None,
    values: Annotated[
        str | None,
        _option(
            "KIND",
            "what real numbers are: magnitude, power, db, or pairs: re-im, mag-rad, mag-deg, "
            "db-rad, db-deg.",
        ),
    ] = None,
    select: Annotated[
        str | None, _option("LIST", "the links to keep: 0:8, h1,h3 or rx=0,subcarrier=0:30:4.")
    ] = None,
    time_axis: Annotated[
        int | None, _option("N", "the axis of time, from 0. By default the longest.")
    ] = None,
    time_column: Annotated[
        str | None, _option("NAME", "the column or variable of timestamps, or none.")
    ] = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "of timestamps: days, s, ms, us or ns.")
    ] = None,
    gaps: Annotated[
        str | None, _option("RULE", "for gaps and NaN, else refused: hold, longest or join.")
    ] = None,
    decimal: Annotated[str | None, _option("MARK", "the decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, _option("NAME", "of text, such as cp1251.")] = None,
    raw_type: Annotated[
        str | None, _option("TYPE", "of raw samples: cf32, cf64, ci16, ci8, cu8, rf32, ...")
    ] = None,
    raw_links: Annotated[int | None, _option("N", "links interleaved in raw samples.")] = None,
    byte_order: Annotated[str | None, _option("ORDER", "of raw samples: little or big.")] = None,
    chip: Annotated[
        str | None, _option("NAME", "of a Nexmon capture: 4339, 43455c0, 4358 or 4366c0.")
    ] = None,
) -> None:
    """The fields of channel.recording.ReadOptions, for `with_options`."""
