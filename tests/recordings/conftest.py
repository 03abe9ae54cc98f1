import pytest

from prs_edge.channel.fading import Channel


@pytest.fixture
def csi(rng):
    """Fading of 60 samples and 3 links."""
    return Channel().fading(rng, 60, 3)


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="recording.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
