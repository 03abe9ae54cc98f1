"""A card inside a binary export, with a checksum of the whole file.

Both are found in the raw bytes, so no native parser ever sees a foreign or damaged file.
"""

import hashlib
import re
from pathlib import Path

from prs_edge.models.card import Card, damaged
from prs_edge.ownership import is_intact

CARD_KEY = "prs-edge"
CHECKSUM_KEY = "prs-edge-checksum"
_CHECKSUM_START = "\nsha256:"  # a card cannot hold this: its lines are indented or escaped
BLANK_CHECKSUM = _CHECKSUM_START + "0" * 64
_CARD = re.compile(rb'\{\n "format": "prs-edge",\n.*?\n\}', re.DOTALL)


def with_checksum(content: bytes) -> bytes:
    """Fill in the file's BLANK_CHECKSUM with the SHA-256 of the file as it stands."""
    checksum = _CHECKSUM_START + hashlib.sha256(content).hexdigest()
    return content.replace(BLANK_CHECKSUM.encode(), checksum.encode(), 1)


def checked_card(content: bytes, path: Path) -> Card:
    """The card of an export that is whole."""
    found = _CARD.search(content)
    card = Card.loads(found and found[0], path)
    if not is_intact(content):
        raise damaged(path, "it has been changed or cut short since its export")
    return card
