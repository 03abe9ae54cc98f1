"""Samples that cannot be used as they are: missing, negative or null."""

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.links import Links
from prs_edge.recordings.readers.contents import counted, listed
from prs_edge.recordings.timing import GAP_RULES
from prs_edge.types import Array

_SMALLEST, _LARGEST = 1e-30, 1e30  # of a mean magnitude: models compute in float32


def usable(links: Links, gaps: str | None, keep_nulls: bool, notes: list[str]) -> Links:
    """Finite links, by the rule that `gaps` names, without those that are null throughout."""
    totals, missing, zero_rows = _survey(links, may_be_missing=gaps is not None)
    live = totals > 0
    if not live.any():
        raise InputError("every sample is zero or missing: there is no channel in it")
    if not _SMALLEST < (level := totals.max() / len(links)) < _LARGEST:
        raise InputError(
            f"its samples are about {level:.0e} in size, outside {_SMALLEST:g} to {_LARGEST:g}: "
            "check how it is read, or scale it"
        )
    kept = live | (keep_nulls & (missing == 0))
    for which, action in ((~kept, "Left out"), (kept & ~live, "Kept")):
        if nulls := [links.names[link] for link in np.flatnonzero(which)]:
            notes.append(f"{action} {counted(len(nulls), 'link')} with no signal: {listed(nulls)}.")
    if zero_rows:
        notes.append(
            f"Every link is zero in {counted(zero_rows, 'row')}, as in lost packets or "
            "padding. They were kept."
        )
    links = links.only(np.flatnonzero(kept))
    return _mended(links, gaps, notes) if missing[kept].any() else links


def _survey(links: Links, may_be_missing: bool) -> tuple[Array, Array, int]:
    """Each link's sum of finite magnitudes and count of missing samples, and the rows of zeros.

    It looks at every sample, in constant memory, and refuses negative magnitudes.
    """
    totals, missing = np.zeros(len(links.names)), np.zeros(len(links.names), int)
    start, zero_rows, first_missing = 0, 0, ""
    for block in links.blocks():
        with np.errstate(all="ignore"):
            sizes = np.abs(block)
            if not (finite := np.isfinite(sizes)).all():
                missing += (~finite).sum(axis=0)
                first_missing = first_missing or _first(~finite, block, start, links)
            zero_rows += int(np.sum(sizes @ np.ones(sizes.shape[1], sizes.dtype) == 0))
            totals += np.ones(len(sizes)) @ np.where(finite, sizes, 0)
        if not np.iscomplexobj(block) and (negative := finite & (block < 0)).any():
            raise InputError(
                f"its numbers are real, and a magnitude cannot be negative: "
                f"{_first(negative, block, start, links)}. Say what they are with --values: db, "
                "re-im (pairs of real and imaginary parts), mag-rad, mag-deg, db-rad or db-deg"
            )
        start += len(block)
    if first_missing and not may_be_missing:
        raise InputError(
            f"it has {counted(missing.sum(), 'missing or non-finite sample')} (NaN or "
            f"infinity): {first_missing}. Give {GAP_RULES}"
        )
    return totals, missing, zero_rows


def _mended(links: Links, gaps: str | None, notes: list[str]) -> Links:
    csi = links.whole()
    missing = ~np.isfinite(csi)
    found = f"{counted(int(missing.sum()), 'sample')} missing or not finite"
    sequences = np.split(csi, links.seams)
    if gaps == "coast":
        notes.append(f"Found {found}. Each keeps its row, as a lost pilot.")
        lost = missing if links.lost is None else missing | links.lost
        return links.holding([_held(sequence) for sequence in sequences], lost)
    if gaps == "hold":
        action = "Each repeats its link's last good sample (at the start, the first)"
        notes.append(f"Found {found}. {action}.")
        return links.holding([_held(sequence) for sequence in sequences])
    if missing.any(axis=1).all():
        raise InputError(f"it has {found}, and no row without one: give --gaps hold or --select")
    kept: list[Array] = []
    for sequence in sequences:
        stretches = _finite_stretches(sequence)
        if stretches and gaps == "longest":
            stretches = [longest := max(stretches, key=len)]
        pieces = [sequence[rows.start : rows.stop] for rows in stretches]
        kept += [np.concatenate(pieces)] if pieces and gaps == "join" else pieces
    dropped = counted(len(csi) - sum(map(len, kept)), "row")
    if gaps == "join":
        action = f"Dropped {dropped}, and joined the rest"
    elif gaps == "longest" and not links.seams:
        action = f"Kept rows {longest[0]:,} to {longest[-1]:,}, which have none"
    else:
        action = f"Dropped {dropped}, and kept {counted(len(kept), 'sequence')}"
    notes.append(f"Found {found}. {action}.")
    return links.holding(kept)


def _finite_stretches(csi: Array) -> list[range]:
    edges = np.flatnonzero(np.diff(np.isfinite(csi).all(axis=1), prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _held(csi: Array) -> Array:
    """Each missing sample replaced by its link's last good one, or by 0 if the link has none."""
    finite = np.isfinite(csi)
    rows = np.where(finite, np.arange(len(csi))[:, None], finite.argmax(axis=0))
    return np.take_along_axis(np.where(finite, csi, 0), np.maximum.accumulate(rows), axis=0)


def _first(where: Array, block: Array, start: int, links: Links) -> str:
    row, link = np.unravel_index(np.argmax(where), where.shape)
    return f"row {start + row:,} of {links.names[link]} is {block[row, link]:g}"
