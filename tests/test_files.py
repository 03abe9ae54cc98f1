"""Output folders: no file of the user's is lost, and ours are all old or all new."""

import errno
import json
import os
import shutil
import signal
import threading
from itertools import count
from pathlib import Path

import platformdirs
import pytest

import prs_edge
from prs_edge import InputError, turns
from prs_edge.exporters.everything import files_in, publish
from prs_edge.exporters.loading import read_card
from prs_edge.files import claim, config_file, is_ours, replace_files, turn, write_files
from prs_edge.models.store import save_predictor
from prs_edge.ownership import RECORD, digest
from prs_edge.report.folder import write_folder
from tests.cluster import until
from tests.models import ROOT, SHIPPED, predictor_of

RELEASED = ROOT / "tests" / "exports"
OLD = {"a": b"old", "b": b"old", "gone": b"old"}
NEW = {"a": b"new", "b": b"new", "deep/er/c": b"new"}
MINE = "Made with prs-edge, by me\n"


def everything_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def edit(path):
    path.write_bytes(path.read_bytes() + b"\n")
    return path.read_bytes()


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture(scope="module")
def first_export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    save_predictor(predictor_of("ar"), folder)
    assert prs_edge.export(folder)["warnings"] == []
    return folder


@pytest.fixture
def exported(first_export, tmp_path):
    """A copy of an exported folder, with a model that is still to be exported."""
    folder = shutil.copytree(first_export, tmp_path / "out")
    save_predictor(predictor_of("wiener"), folder)
    return folder


# Whose a file is


@pytest.mark.parametrize(
    "name", ["model.onnx", "model.tflite.h", "c/quant/prs.c", "c/float/manifest.json"]
)
def test_export_stops_at_a_users_file_that_mentions_us(cli, tmp_path, name):
    save_predictor(predictor_of("ar"), tmp_path)
    write_files({tmp_path / name: MINE})
    before = everything_in(tmp_path)
    outcome = cli("export", tmp_path)
    assert (outcome.status, f"{name} is in the way" in outcome.err) == (2, True)
    assert (everything_in(tmp_path), (tmp_path / name).read_text()) == (before, MINE)


@pytest.mark.parametrize(
    "name", ["model.onnx", "model.quant.tflite", "model.tflite.h", "c/quant/prs.h"]
)
def test_export_stops_at_a_file_of_ours_that_was_edited(cli, exported, name):
    edit(exported / name)
    before = files_in(exported)
    outcome = cli("export", exported)
    assert (outcome.status, f"{name} is in the way and was changed" in outcome.err) == (2, True)
    assert files_in(exported) == before


def test_an_edited_readme_stays_and_the_export_says_so(cli, exported):
    before, mine = files_in(exported), edit(exported / "c/quant/README.md")
    (warning,) = cli("export", exported, "--json").json["warnings"]
    assert "c/quant/README.md was edited" in warning
    assert "README.md" in cli("export", exported).out
    after = files_in(exported)
    assert after["c/quant/README.md"] == mine
    assert all(after[name] != before[name] for name in ("c/float/README.md", "c/quant/prs.c"))


def test_a_released_folder_is_replaced_but_for_its_readme(tmp_path, first_export):
    folder = shutil.copytree(RELEASED / "format-2/wiener", tmp_path / "out")
    readme, files = (folder / "c/quant/README.md").read_bytes(), files_in(first_export)
    (warning,) = publish(folder, files)
    assert "cannot be verified" in warning
    assert files_in(folder) == files | {"c/quant/README.md": readme}


def test_the_files_of_released_versions_are_known_with_no_record():
    files = [path for path in RELEASED.glob("format-*/**/*") if path.is_file()]
    assert {".html", ".csv", ".png", ".pdf", ".svg", ".tflite"} <= {x.suffix for x in files}
    unknown = {path.name for path in files if not is_ours(path)}
    assert unknown == {"README.md", "expected.npz", "csi.npy", "online-export.npy"}


def test_a_checkout_of_the_shipped_models_is_ours_with_no_record():
    assert all(is_ours(path) for path in SHIPPED.glob("*/c/*/*"))


@pytest.mark.parametrize("name", ["model.onnx", "model.quant.tflite"])
def test_an_edited_export_of_a_released_version_is_not_ours(tmp_path, name):
    edit(Path(shutil.copy(RELEASED / "format-1/network" / name, tmp_path)))
    assert not is_ours(tmp_path / name)


@pytest.mark.parametrize("name", ["theory.html", "theory.csv", "theory.png", "theory.pdf"])
def test_a_page_is_ours_by_its_header_and_not_by_quoting_one(tmp_path, name):
    (tmp_path / name).write_bytes(b"See: " + (RELEASED / "format-2/pages" / name).read_bytes())
    with pytest.raises(InputError, match=f"{name} is in the way"):
        prs_edge.theory(out=tmp_path)


def test_todays_pages_are_known_without_their_record(tmp_path):
    prs_edge.theory(out=tmp_path)
    (tmp_path / RECORD).unlink()
    assert [is_ours(path) for path in tmp_path.iterdir()] == [True] * 4


def test_an_earlier_chart_goes_only_if_it_is_ours_and_unchanged(tmp_path):
    replace_files(tmp_path, {"changes.png": "ours", "changes.pdf": "ours"})
    edit(tmp_path / "changes.pdf")
    (tmp_path / "changes.csv").write_text(MINE)
    notes = write_folder(tmp_path, "simulate", "", [], [], earlier=["changes"])
    assert files_in(tmp_path).keys() == {"simulate.html", "changes.csv", "changes.pdf"}
    assert [Path(note.split()[0]).name for note in notes] == ["changes.csv", "changes.pdf"]


def test_training_keeps_a_users_report(exported):
    (exported / "report.html").write_text(MINE)
    prs_edge.train(exported, layers="wiener", taps=3)
    assert (exported / "report.html").read_text() == MINE


def test_line_ends_do_not_count(exported, first_export):
    for path in (*exported.glob("c/*/*"), *exported.glob("*.h"), exported / RECORD):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert publish(exported, files_in(first_export)) == []
    assert files_in(exported) == files_in(first_export)


@pytest.mark.parametrize("record", [b"\xff{", b"[]", b'{"format": "prs-edge", "sha256": 3}'])
def test_a_damaged_record_counts_as_none(exported, first_export, record):
    (exported / RECORD).write_bytes(record)
    (exported / "notes").write_text(MINE)
    assert not is_ours(exported / "notes")
    assert publish(exported, files_in(first_export)) == []
    edit(exported / "model.tflite.h")
    assert not is_ours(exported / "model.tflite.h")  # by the new record


def test_a_forged_record_or_journal_reaches_no_other_file(exported, first_export, tmp_path):
    thesis, known = tmp_path / "thesis", digest(MINE.encode())
    thesis.write_text(MINE)
    names = ["../thesis", "../../../thesis", str(thesis)]
    manifest = exported / "c/quant/manifest.json"
    fields = json.loads(manifest.read_text())
    fields["sha256"] |= dict.fromkeys(names, known)
    manifest.write_text(json.dumps(fields, indent=1))
    (exported / ".prs-edge.decided").write_text(json.dumps([(x, known, True) for x in names]))
    (exported / RECORD).unlink()
    (exported / RECORD).symlink_to(thesis)
    publish(exported, files_in(first_export))
    assert thesis.read_text() == MINE


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "theirs").touch()
    claim([tmp_path / "new" / "file"])
    with pytest.raises(InputError, match="theirs is a file"):
        claim([tmp_path / "theirs" / "file"])


def test_a_single_file_gets_no_record(tmp_path):
    for _ in range(2):
        prs_edge.complexity(layers="wiener", device="cortex-m4", out=tmp_path / "cost.html")
    assert everything_in(tmp_path) == ["cost.html"]


def test_symlinks_are_written_through_and_never_deleted(tmp_path):
    out, project = tmp_path / "out", tmp_path / "project"
    links = {out: tmp_path / "real", out / "a": project / "a", out / "deep": project / "deep"}
    links |= {out / "gone": project / "gone", tmp_path / "single": project / "single"}
    (tmp_path / "real").mkdir()
    for link, target in links.items():
        link.symlink_to(target)
    replace_files(out, OLD)
    (note,) = replace_files(out, NEW, OLD)
    write_files({tmp_path / "single": "new"})
    assert "gone is yours" in note
    assert all(link.is_symlink() for link in links)
    assert files_in(project) == {"a": b"new", "deep/er/c": b"new", "gone": b"old", "single": b"new"}


# All old or all new


def at_step(patch, step, act):
    """Call `act` before the step-th write, rename or deletion from now on."""
    steps = count()

    def preceded(usual):
        def call(*arguments, **options):
            if next(steps) == step:
                act()
            return usual(*arguments, **options)

        return call

    for name in ("write_bytes", "write_text", "replace", "unlink"):
        patch.setattr(Path, name, preceded(getattr(Path, name)))


def stopped_at(step, number, folder):
    """Whether a process that replaces OLD by NEW lived to get the signal at that step."""
    replace_files(folder, OLD)
    if not (child := os.fork()):
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            at_step(pytest.MonkeyPatch(), step, lambda: signal.raise_signal(number))
            replace_files(folder, NEW, OLD)
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] != 0


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_at_any_step_leaves_all_old_or_all_new(tmp_path, number):
    left = []
    while stopped_at(len(left), number, folder := tmp_path / str(len(left))):
        left.append(files_in(folder))
        with turn(folder):
            repaired = files_in(folder)
        assert repaired in (OLD, NEW)
        assert all(is_ours(folder / name) for name in repaired)
        assert {path.name for path in folder.rglob(".*")} == {RECORD}
        assert (folder / "deep").exists() == (repaired == NEW)
    assert OLD in left
    assert NEW in left
    assert any(files not in (OLD, NEW) for files in left) == (number == signal.SIGKILL)


def left_half_renamed(folder, files, monkeypatch):
    """As a kill leaves it: the change is decided, and only the first file is in place."""
    with monkeypatch.context() as patch:
        patch.setattr(turns, "_settle", lambda _: None)
        publish(folder, files)
    first = folder / next(iter(files))
    turns._draft_of(first).replace(first)


@pytest.mark.parametrize("name", ["", "model.onnx", "c/quant"])
def test_a_command_that_only_reads_repairs_too(tmp_path, first_export, monkeypatch, name):
    folder = shutil.copytree(RELEASED / "format-1/network", tmp_path / "out")
    left_half_renamed(folder, files := files_in(first_export), monkeypatch)
    assert read_card(folder / name).spec.stack == "ar"
    assert files_in(folder).keys() == files.keys()
    assert [path.name for path in folder.rglob(".*")] == [RECORD]


def test_a_repair_keeps_what_was_edited_since_the_kill(tmp_path, monkeypatch):
    replace_files(tmp_path, OLD)
    left_half_renamed(tmp_path, NEW, monkeypatch)
    mine = edit(tmp_path / "b")
    with turn(tmp_path):
        assert files_in(tmp_path) == OLD | NEW | {"b": mine}
    assert not is_ours(tmp_path / "b")


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize(
    "write",
    [replace_files, lambda folder, files: write_files({folder / x: files[x] for x in files})],
)
def test_a_fault_in_the_last_file_leaves_every_earlier_one_whole(
    tmp_path, monkeypatch, fault, write
):
    write(tmp_path, OLD)
    before, write_bytes = everything_in(tmp_path), Path.write_bytes

    def fail_on_b(path, content):
        write_bytes(path, content[:1])
        if path.name.startswith(".b."):
            raise fault

    monkeypatch.setattr(Path, "write_bytes", fail_on_b)
    with pytest.raises(type(fault)):
        write(tmp_path, {"a": b"new", "b": b"new"})
    assert (everything_in(tmp_path), files_in(tmp_path)) == (before, OLD)


# Turns


def test_a_second_command_says_that_it_waits_and_then_sees_the_first_ones_work(
    tmp_path, monkeypatch
):
    folder, said, found = tmp_path / "out", [], []
    (tmp_path / "alias").symlink_to(folder)
    monkeypatch.setattr(turns, "say", said.append)
    second = threading.Thread(target=lambda: found.append(prs_edge.export(tmp_path / "alias")))
    with turn(folder):
        second.start()
        until(lambda: said or not second.is_alive())
        save_predictor(predictor_of("ar"), folder)  # an inner turn ends, and the outer goes on
        assert (folder / ".prs-edge.lock").exists()
        assert not found
    second.join()
    assert said == [f"Waiting for another command to finish with {tmp_path / 'alias'}"]
    assert "model.onnx" in found[0]["exports"]


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_processes_that_take_turns_lose_no_update(tmp_path):
    replace_files(tmp_path, {"count": "0"})
    children = []
    for _ in range(3):
        if not (child := os.fork()):
            try:
                for _ in range(10):
                    with turn(tmp_path):
                        number = int((tmp_path / "count").read_text())
                        replace_files(tmp_path, {"count": str(number + 1)})
            finally:
                os._exit(0)
        children.append(child)
    for child in children:
        os.waitpid(child, 0)
    assert (everything_in(tmp_path), files_in(tmp_path)) == ([RECORD, "count"], {"count": b"30"})


def test_turns_nest_and_leave_nothing_if_nothing_is_written(tmp_path):
    out = tmp_path / "new" / "out"
    with pytest.raises(InputError, match="refused"), turn(out), turn(out), turn(out / "online"):
        raise InputError("refused")
    assert everything_in(tmp_path) == []
    with turn(out):
        replace_files(out / "online", {"a": "1"})
        replace_files(out, {"online/a": "2"})
        replace_files(out / "online", {"a": "3"})
    assert everything_in(out) == ["online", f"online/{RECORD}", "online/a"]


def test_a_setting_stored_in_the_linux_folder_is_found_on_any_system(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "linux"))
    monkeypatch.setattr(platformdirs, "user_config_path", lambda *_, **__: tmp_path / "native")
    stored = tmp_path / "linux" / "prs-edge" / "calibrations" / "old.json"
    write_files({stored: "{}"})
    assert config_file("calibrations/old.json") == stored
    assert config_file("calibrations/new.json") == tmp_path / "native" / "calibrations" / "new.json"
