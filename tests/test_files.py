import errno
from pathlib import Path

import platformdirs
import pytest

from prs_edge import InputError
from prs_edge.files import claim, config_file, replace_files, write_files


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
    write_files({tmp_path / "theirs": "a thesis on prs-edge"})
    replace_files(tmp_path, {"ours": "a result"})
    claim([tmp_path / "ours", tmp_path / "new" / "file"])
    with pytest.raises(InputError, match="theirs is in the way"):
        claim([tmp_path / "theirs"])
    with pytest.raises(InputError, match="theirs is a file"):
        claim([tmp_path / "theirs" / "file"])


def test_a_setting_stored_in_the_linux_folder_is_found_on_any_system(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "linux"))
    monkeypatch.setattr(platformdirs, "user_config_path", lambda *_, **__: tmp_path / "native")
    stored = tmp_path / "linux" / "prs-edge" / "calibrations" / "old.json"
    write_files({stored: "{}"})
    assert config_file("calibrations/old.json") == stored
    assert config_file("calibrations/new.json") == tmp_path / "native" / "calibrations" / "new.json"
