"""Writing a C folder, and reading it back."""

import json
import re
import shutil
from dataclasses import replace

import pytest

from prs_edge.errors import InputError
from prs_edge.exporters.c import c_files, check_prefix
from prs_edge.exporters.everything import publish
from prs_edge.runtime.c_folder import read_c_folder
from tests.c.models import both_formats, model_of, write_c
from tests.models import ROOT


@pytest.fixture
def folder(tmp_path):
    return write_c(tmp_path, model_of("wiener", "quant"))


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@both_formats
def test_files_repeat_are_signed_and_carry_the_card(tmp_path, number_format):
    model = model_of("bank", number_format)
    files = c_files(model)
    assert files == c_files(model)
    assert [name for name, text in files.items() if "prs-edge" not in text] == []
    assert [name for name in files if name[-2:] in (".c", ".h")] == ["prs.c", "prs.h", "selftest.c"]
    assert read_c_folder(write_c(tmp_path, model)).card == model.card


def test_shared_weights_are_stored_once_and_a_single_row_is_not_padded():
    weights = c_files(model_of("wiener", "quant"))["prs.c"]
    assert len(re.findall(r"LOOSE\(-?\d", weights)) == 64 // 4


@both_formats
def test_only_the_kernels_that_a_model_calls_are_there(number_format):
    def defined(name):
        source = c_files(model_of(name, number_format))["prs.c"]
        return set(re.findall(r"^KERNEL void (\w+)", source, re.MULTILINE))

    assert defined("bank") - defined("wiener") >= {"apply_softmax", "apply_tanh", "multiply"}
    assert "apply_softmax" not in defined("mixed")


def test_a_new_export_replaces_a_folder_of_the_first_release_but_for_the_users_files(tmp_path):
    shutil.copytree(ROOT / "tests/exports/format-1/network/c/quant", folder := tmp_path / "c")
    mine = {"CMakeLists.txt": "# builds prs-edge", "loops.h": "/* edited */", "main.c": ""}
    for name, text in mine.items():
        (folder / name).write_text(text)
    (folder / "README.md").unlink()  # that release kept no digest of it, so it would stay
    files = c_files(model_of("wiener", "quant"))
    publish(folder, {name: text.encode() for name, text in files.items()})
    assert {path.name: path.read_text() for path in folder.iterdir()} == files | mine


def test_a_users_text_stays_text():
    name = "*/ #error ${prefix} ??/\n\n<script>alert(1)</script> ``` \u2028 é \udcff.csv"
    model = model_of("stateless", "float")
    card = replace(model.card, source={"kind": "recording", "name": name})
    plain, files = c_files(model), c_files(replace(model, card=card))
    changed = {file for file in files if files[file] != plain[file]}
    assert changed == {"README.md", "card.json", "manifest.json"}
    (line,) = set(files["README.md"].splitlines()) - set(plain["README.md"].splitlines())
    assert f"\n\n{line}\n\n" in files["README.md"]
    assert line.startswith("    ")
    assert json.loads(line)["name"] == name


@pytest.mark.parametrize(
    "prefix",
    ["", "1st", "a-b", "a/b", "_x", "é", "a\n", "x" * 33, None, "selftest", "Math"],
)
def test_a_bad_prefix_is_refused(prefix):
    with pytest.raises(InputError, match="--prefix"):
        check_prefix(prefix)


def test_a_user_may_add_files_drop_the_self_test_and_change_line_ends(folder):
    (folder / "main.c").write_text("#error mine")
    (folder / "README.md").write_text("my notes")
    (folder / "selftest.c").unlink()
    (folder / "prs.c").write_bytes((folder / "prs.c").read_bytes().replace(b"\n", b"\r\n"))
    assert read_c_folder(folder).card == model_of("wiener", "quant").card


@pytest.mark.parametrize("name", ["prs.h", "prs.c", "card.json", "selftest.c"])
def test_a_half_replaced_folder_is_refused(folder, name):
    (folder / name).write_text(c_files(model_of("mixed", "quant"))[name])
    with pytest.raises(InputError, match=f"{name} was changed, or is from another export"):
        read_c_folder(folder)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda folder: (folder / "manifest.json").unlink(), "not a C folder of prs-edge"),
        (lambda folder: (folder / "prs.h").unlink(), "prs.h is missing"),
        (lambda folder: (folder / "manifest.json").write_bytes(b"\xff{"), "damaged"),
        (lambda folder: (folder / "manifest.json").write_text("[]"), "damaged"),
        (lambda folder: edit_manifest(folder, format="other"), "not ours"),
        (lambda folder: edit_manifest(folder, prefix='a"b'), "wrong files"),
        (lambda folder: edit_manifest(folder, sha256={"../prs.c": ""}), "wrong files"),
        (lambda folder: edit_manifest(folder, version=2), "upgrade prs-edge"),
    ],
)
def test_a_foreign_or_damaged_folder_is_refused(folder, harm, message):
    harm(folder)
    with pytest.raises(InputError, match=message):
        read_c_folder(folder)
