"""What a user is told of a predictor's fit to the radio that it is trained for."""

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.families.front_end import MOST_SPAN_DB, USUAL_RANGE_DB
from prs_edge.families.spec import Spec


def radio_notes(channel: Channel, spec: Spec) -> list[str]:
    """What the step gained for this channel, and what it cannot follow."""
    low_db, high_db = channel.levels_db
    notes = []
    if spec.gain_control:
        notes.append("For a range of levels, a network gets gain control inside every export.")
        if high_db - low_db > MOST_SPAN_DB:
            notes.append(
                f"The levels span {high_db - low_db:g} dB. Beyond {MOST_SPAN_DB:g}, 16-bit samples "
                "leave the weakest links few bits: check the quantized exports with `simulate`."
            )
    elif spec.kind in ("bank", "online") and max(-low_db, high_db) > USUAL_RANGE_DB:
        notes.append(
            f"{spec.kind} is made for levels within ±{USUAL_RANGE_DB:g} dB: "
            "scale its input, or train a network."
        )
    if spec.bridges_gaps:
        notes.append("A network is told of each lost pilot, and learns to bridge the gap.")
    if spec.kind == "imported" and (channel.level_range_db or channel.lost_pilots):
        notes.append("An imported model keeps its graph: it gets no gain control and no marks.")
    if spec.kind in ("wiener", "bank") and np.iscomplexobj(channel.autocorrelation(1)):
        notes.append(
            f"This spectrum leans to one side, and the real taps of {spec.kind} cannot: "
            "--layers ar or online will do better."
        )
    return notes
