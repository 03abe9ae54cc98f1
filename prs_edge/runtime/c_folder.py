"""Reading a C folder back. Its manifest tells a whole export from a damaged or mixed one."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from prs_edge.errors import InputError
from prs_edge.models.card import Card, damaged
from prs_edge.ownership import FORMAT, MANIFEST, digest

CARD = "card.json"
MANIFEST_VERSION = 1
PREFIX_PATTERN = r"[A-Za-z][A-Za-z0-9_]{0,31}"
_FILE_PATTERN = r"\w+\.(c|h|asm|json)"


@dataclass(frozen=True)
class CFolder:
    """An export's card and prefix, and the checked bytes of its files. Other files are left out."""

    card: Card
    prefix: str
    contents: dict[str, bytes]

    @property
    def has_skip(self) -> bool:
        """Folders from the first release have no functions for lost estimates."""
        return f"void {self.prefix}_step_masked(".encode() in self.contents[f"{self.prefix}.c"]


def manifest_text(prefix: str, texts: dict[str, str]) -> str:
    """The manifest of a folder with these files. It stays whole if its README is edited."""
    digests = {
        name: digest(texts[name].encode())
        for name in sorted(texts)
        if re.fullmatch(_FILE_PATTERN, name)
    }
    fields = {"format": FORMAT, "version": MANIFEST_VERSION, "prefix": prefix, "sha256": digests}
    fields["editable"] = {"README.md": digest(texts["README.md"].encode())}
    return json.dumps(fields, indent=1) + "\n"


def read_c_folder(folder: Path) -> CFolder:
    """Refuses a folder that is foreign, damaged or half replaced. It may lack its self-test."""
    prefix, digests = _read_manifest(folder)
    contents = {}
    for name, known in digests.items():
        if (folder / name).is_file():
            contents[name] = (folder / name).read_bytes()
            if digest(contents[name]) != known:
                raise damaged(folder, f"{name} was changed, or is from another export")
        elif not name.startswith(("selftest.", "selftest_clock.", "selftest_vectors.")):
            raise damaged(folder, f"{name} is missing")
    return CFolder(Card.loads(contents[CARD], folder / CARD), prefix, contents)


def _read_manifest(folder: Path) -> tuple[str, dict[str, str]]:
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder} is not a C folder of prs-edge, as it has no {MANIFEST}: "
            "give DIR/c/float or DIR/c/quant, which `prs-edge export DIR` writes"
        )
    try:
        fields = json.loads((folder / MANIFEST).read_bytes())
        if fields["format"] != FORMAT:
            raise ValueError("it is not ours")
        if fields["version"] <= MANIFEST_VERSION:
            prefix, digests = fields["prefix"], dict(fields["sha256"])
            if not (
                re.fullmatch(PREFIX_PATTERN, prefix)
                and all(re.fullmatch(_FILE_PATTERN, name) for name in digests)
                and {CARD, f"{prefix}.c"} <= digests.keys()
            ):
                raise ValueError("it lists the wrong files")
            return prefix, digests
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise damaged(folder / MANIFEST, error) from error
    raise InputError(
        f"{folder} has format version {fields['version']} and this prs-edge reads up to "
        f"{MANIFEST_VERSION}: upgrade prs-edge"
    )
