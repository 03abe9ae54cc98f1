"""A model file is used whole and fresh, or refused."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest
import safetensors.numpy

import prs_edge
from prs_edge import InputError, limits, load
from prs_edge.exporters.loading import EXPORTS, can_run, pack, read_card
from prs_edge.models.card import Card
from prs_edge.models.store import MODEL_FILE, load_predictor, save_predictor
from prs_edge.runtime.forecaster import forecast_all
from tests.models import fading, predictor_of
from tests.needs import need

BINARIES = [MODEL_FILE, *EXPORTS[:4]]
_IN_BOTH = ["bank", "wiener", "ar", "network", *(f"network/{x}" for x in EXPORTS[:4])]
STORED = {1: [*_IN_BOTH, "network/c/quant"], 2: [*_IN_BOTH, "imported", "wiener/c/quant"]}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    save_predictor(predictor_of("gru"), folder)
    prs_edge.export(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "model")


def opened(path):
    return load(path.parent if path.name == MODEL_FILE else path)


@pytest.mark.parametrize("name", EXPORTS)
def test_a_stale_export_is_refused_but_a_copy_stands_alone(folder, name, tmp_path):
    copy = tmp_path / f"copy{(folder / name).suffix.upper()}"
    (shutil.copytree if name.startswith("c/") else shutil.copy)(folder / name, copy)
    save_predictor(predictor_of("lstm"), folder)
    with pytest.raises(InputError, match="is stale"):
        load(folder / name)
    assert read_card(copy).spec == predictor_of("gru").spec


@pytest.mark.parametrize("name", BINARIES)
def test_fuzzed_files_end_in_the_same_model_or_a_refusal(folder, name, rng):
    path, csi = folder / name, fading(5)
    content, expected = path.read_bytes(), forecast_all(opened(path), csi)
    refusals = 0
    for trial in range(300):
        mangled = bytearray(content)
        at = int(rng.integers(min(len(content), 2000) if trial % 2 else len(content)))
        match trial % 3:
            case 0:
                mangled[at] ^= 1 << int(rng.integers(8))
            case 1:
                del mangled[at:]
            case 2:
                mangled[at : at + 4] = rng.bytes(int(rng.integers(9)))
        path.write_bytes(mangled)
        try:
            assert (forecast_all(opened(path), csi) == expected).all()
        except InputError:
            refusals += 1
    assert refusals > 290


@pytest.mark.parametrize("value", [None, True, -1, 1e400, 2.5, "x", [], {}, [1, 2], 10**30])
def test_a_card_with_any_field_replaced_is_read_or_refused(value, tmp_path):
    card = replace(predictor_of("gru").model.card, input_scale=1.0, output_scale=1.0)
    fields = json.loads(card.dumps())
    mangled = [fields | {key: value} for key in fields]
    mangled += [fields | {"spec": fields["spec"] | {key: value}} for key in fields["spec"]]
    refusals = 0
    for text in map(json.dumps, mangled):
        try:
            Card.loads(text, tmp_path)
        except InputError:
            refusals += 1
    assert refusals >= len(mangled) // 2


@pytest.mark.parametrize("name", BINARIES)
def test_a_newer_format_is_named(folder, name):
    path = folder / name
    content = path.read_bytes().replace(b'"version": 2', b'"version": 4')
    path.write_bytes(content.replace(b'version\\": 2', b'version\\": 4'))
    with pytest.raises(InputError, match=r"format version 4 .* upgrade"):
        opened(path)


def test_a_foreign_onnx_file_is_refused(folder):
    foreign = onnx.load(folder / "model.onnx")
    del foreign.metadata_props[:]
    onnx.save(foreign, folder / "theirs.onnx")
    with pytest.raises(InputError, match="was not made by prs-edge"):
        load(folder / "theirs.onnx")


@pytest.mark.parametrize("name", BINARIES)
def test_a_pickle_is_never_run(folder, name):
    class Trap:
        def __reduce__(self):
            return open, (str(folder / "sprung"), "w")

    (folder / name).write_bytes(pickle.dumps(Trap()))
    with pytest.raises(InputError):
        opened(folder / name)
    assert not (folder / "sprung").exists()


def test_an_array_that_the_model_does_not_use_is_an_error(folder):
    path = folder / MODEL_FILE
    card = load_predictor(folder).model.card.dumps()
    arrays = safetensors.numpy.load(path.read_bytes()) | {"gru3_sums.bias": np.zeros(3, "f4")}
    path.write_bytes(safetensors.numpy.save(arrays, {"prs-edge": card}))
    with pytest.raises(InputError, match="arrays are not those of gru:6,gru:9"):
        load(folder)


def test_a_file_over_the_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.onnx").open("wb") as file:
        file.truncate(limits.MAX_MODEL_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        load(tmp_path / "huge.onnx")


def test_a_fresh_c_folder_is_packed_whole(original):
    if not can_run(folder := original / "c/quant"):
        need("cc")
    assert pack(folder).load().card == read_card(folder)


def test_a_recordings_name_cannot_pose_as_a_card(tmp_path):
    source = {"kind": "recording", "name": "\n}\nsha256:" + "0" * 64 + '"*/ \udce9<b>'}
    save_predictor(replace(predictor_of("ar"), source=source), tmp_path)
    prs_edge.export(tmp_path)
    assert [read_card(tmp_path / name).source for name in EXPORTS] == [source] * 6


@pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in STORED for name in STORED[version]]
)
def test_stored_files_still_give_their_forecasts(version, name):
    stored = Path(__file__).parent / f"format-{version}"
    if not can_run(stored / name):
        need("cc")
    with np.load(stored / "expected.npz") as arrays:
        csi, expected = arrays["csi"], arrays.get(name, arrays[name.partition("/")[0]])
    tolerance = 0.02 if "quant" in name else 1e-5
    assert forecast_all(load(stored / name), csi) == pytest.approx(expected, abs=tolerance)


@pytest.mark.needs("cc")
def test_an_export_of_the_first_online_keeps_its_bits():
    stored = Path(__file__).parent / "format-2"
    with np.load(stored / "expected.npz") as arrays:
        found = forecast_all(load(stored / "online-export"), arrays["csi"])
    assert (found == np.load(stored / "online-export.npy")).all()


@pytest.mark.needs("cc")
def test_a_stored_folder_of_the_first_online_runs_todays_step_as_well_as_its_own():
    """The release that wrote this folder had an NMSE of -10.78 dB on this fading."""
    model = load(Path(__file__).parent / "format-2" / "online")
    run = prs_edge.Channel(frequency_offset_hz=50).draw(np.random.default_rng(1), 6000, 8)
    errors = forecast_all(model, run.estimates)[2000:-3] - run.truth[2003:]
    assert (model.card.spec.taps, model.has_bound) == (15, True)
    assert 10 * np.log10(np.mean(np.abs(errors) ** 2)) < -10.78 + 0.4


def test_a_stored_checkpoint_is_resumed(tmp_path, cli):
    stored = Path(__file__).parent / "format-2"
    folder = shutil.copytree(stored / "interrupted", tmp_path / "model")
    options = "--layers rnn:2 --taps 1 --steps 110 --features complex"
    trained = cli("train", "--csi", folder / "csi.npy", "--out", folder, *options.split())
    assert "Resuming training after step 100" in trained.err
    with np.load(stored / "expected.npz") as arrays:
        forecast = forecast_all(load(folder), arrays["csi"])
        assert forecast == pytest.approx(arrays["interrupted"], abs=1e-4)
