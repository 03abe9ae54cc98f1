import errno
from pathlib import Path

import pytest

from prs_edge import InputError
from prs_edge.files import claim, write_files


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_fault_in_the_last_file_leaves_every_earlier_one_whole(tmp_path, monkeypatch, fault):
    write_files({tmp_path / "a": "old", tmp_path / "b": "old"})
    write_bytes = Path.write_bytes

    def fail_on_b(path, content):
        write_bytes(path, content[:1])
        if path.name.startswith(".b."):
            raise fault

    monkeypatch.setattr(Path, "write_bytes", fail_on_b)
    with pytest.raises(type(fault)):
        write_files({tmp_path / "a": "new", tmp_path / "b": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_only_our_own_files_can_be_claimed(tmp_path):
    write_files({tmp_path / "ours": "made by prs-edge", tmp_path / "theirs": "a thesis"})
    claim([tmp_path / "ours", tmp_path / "new" / "file"])
    with pytest.raises(InputError, match="theirs is in the way"):
        claim([tmp_path / "theirs"])
    with pytest.raises(InputError, match="theirs is a file"):
        claim([tmp_path / "theirs" / "file"])
