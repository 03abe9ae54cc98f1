"""A scheme has one colour and one marker, on every plot of every page."""

import re
from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple


class Look(NamedTuple):
    colour: str
    marker: str


# By the words that a label starts with. Readers with colour blindness can tell Okabe and Ito's
# colours apart.
_SCHEMES = {
    "prs|forecast|our predictor|this predictor|your": Look("#0072b2", "o"),
    "ors|outdated|hold": Look("#d55e00", "v"),
    "ostc": Look("#e69f00", "^"),
    "wiener": Look("#009e73", "D"),
    "perfect|truth": Look("#222222", "s"),
    "online": Look("#56b4e9", "P"),
    "robust": Look("#882255", "*"),
    "average|moving average": Look("#cc79a7", "<"),
    "constant": Look("#8c8c8c", ">"),
    "direct": Look("#8c6d4f", "X"),
    "paper's recipe": Look("#a50f4b", "h"),
    "paper's network": Look("#7b52c9", "p"),
}
OTHERS = ("#332288", "#999933", "#aa4499", "#661100", "#ee8866", "#44aa99", "#6699cc", "#117733")
_OTHER_MARKERS = "dH8"


def looks(labels: Iterable[str]) -> dict[str, Look]:
    """The look of each label of one plot.

    A label that names no scheme, or a second variant of one, gets a colour that no scheme has.
    """
    found: dict[str, Look] = {}
    others = map(Look, cycle(OTHERS), cycle(_OTHER_MARKERS))
    for label in dict.fromkeys(labels):
        own = (x for words, x in _SCHEMES.items() if re.match(rf"({words})\b", label, re.I))
        look = next(own, None)
        found[label] = look if look and look not in found.values() else next(others)
    return found


def colour_of(scheme: str) -> str:
    """The colour of the scheme that this label names."""
    return looks([scheme])[scheme].colour
