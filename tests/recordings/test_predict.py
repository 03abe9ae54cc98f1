from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import prs_edge
from prs_edge.channel.fading import Channel
from prs_edge.recordings import links
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.forecaster import forecast_all
from tests.recordings.writers import table

MODELS = Path(__file__).parents[2] / "firmware_models"
MODEL = MODELS / "default"


@pytest.fixture
def fading(rng):
    return Channel().fading(rng, 300, 8)


@pytest.fixture
def predict(tmp_path):
    def run(csi, model=MODEL, **options):
        np.save(tmp_path / "h.npy", csi)
        result = prs_edge.predict(model, csi=tmp_path / "h.npy", out=tmp_path / "f.npy", **options)
        return np.load(tmp_path / "f.npy"), result

    return run


@pytest.mark.parametrize("model", ["default", "paper"])
@pytest.mark.parametrize("block_values", [16, 8 * 37, 1 << 17])
def test_blocks_equal_the_whole(predict, fading, monkeypatch, model, block_values):
    monkeypatch.setattr(links, "_BLOCK_VALUES", block_values)
    forecast, result = predict(fading, MODELS / model)
    runtime = prs_edge.load(MODELS / model)
    assert_array_equal(forecast, forecast_all(runtime, fading))
    truth = aligned(forecast, fading, 3, runtime.warmup)[1]
    held = fading if model == "default" else abs(fading)
    expected = {
        "model": nmse_db(*aligned(forecast, fading, 3, runtime.warmup)),
        "hold": nmse_db(*aligned(held, fading, 3, runtime.warmup)),
        "constant": nmse_db(truth.mean(axis=0), truth),
    }
    assert result["nmse_db"] == pytest.approx(expected, abs=1e-4)
    assert result["warnings"] == []


def test_row_t_forecasts_row_t_plus_horizon(predict, fading):
    forecast, _ = predict(fading.T)
    errors_db = [nmse_db(forecast[80:-ahead], fading[80 + ahead :]) for ahead in (2, 3, 4)]
    assert errors_db[1] < -10 < min(errors_db[0], errors_db[2])


@pytest.mark.parametrize("block_values", [8 * 37, 1 << 17])
def test_coasting_keeps_the_rows_and_beats_holding(predict, rng, fading, monkeypatch, block_values):
    monkeypatch.setattr(links, "_BLOCK_VALUES", block_values)
    lost = rng.random(fading.shape) < 0.05
    lost[0] = False
    holed = np.where(lost, np.nan, fading)
    (coasted, result), (held, _) = (predict(holed, gaps=gaps) for gaps in ("coast", "hold"))
    assert (coasted.shape, result["lost"]) == (fading.shape, lost.sum())
    assert_allclose(coasted, forecast_all(prs_edge.load(MODEL), fading, lost), atol=1e-4)
    coasted_db, held_db = (nmse_db(*aligned(x, fading, 3, 64)) for x in (coasted, held))
    assert coasted_db < held_db - 3


def test_a_dead_link_keeps_its_column(predict, fading):
    clean, _ = predict(fading)
    fading[:, 2] = 0
    forecast, _ = predict(fading)
    assert_allclose(np.delete(forecast, 2, axis=1), np.delete(clean, 2, axis=1), atol=1e-5)


def test_a_centralized_model_names_the_option_that_picks_its_links(predict, fading):
    wider = np.column_stack([fading, fading[:, 0]])
    with pytest.raises(prs_edge.InputError, match="--select 0:8"):
        predict(wider, MODELS / "paper")
    assert predict(wider, MODELS / "paper", select="0:8")[0].shape == (300, 8)


def test_another_sample_rate_is_named(cli, saved, tmp_path, fading):
    path = saved(table([[2 * at, h] for at, h in enumerate(fading[:, 0])], "t_ms,h"))
    said = " ".join(cli("predict", MODEL, "--csi", path, "--out", tmp_path / "f.npy").out.split())
    assert "is 500 Hz and the model was trained at 1000 Hz" in said


def test_another_level_is_named_with_the_gain_that_mends_it(predict, fading):
    fading /= np.sqrt(np.mean(abs(fading) ** 2))
    assert "--gain 80" in predict(1e-4 * fading)[1]["warnings"][0]
    forecast, result = predict(1e-4 * fading, gain=80)
    assert_allclose(1e4 * forecast, predict(fading)[0], atol=1e-3)
    assert result["warnings"] == []


@pytest.mark.parametrize("out", ["h.npy", "alias.npy", "notes.npy", "notes.txt", "folder.npy"])
def test_no_other_file_is_overwritten(cli, tmp_path, fading, out):
    np.save(tmp_path / "h.npy", fading)
    (tmp_path / "alias.npy").symlink_to("h.npy")
    (tmp_path / "notes.npy").write_text("mine")
    (tmp_path / "folder.npy").mkdir()
    assert cli("predict", MODEL, "--csi", tmp_path / "h.npy", "--out", tmp_path / out).status == 2
    assert_array_equal(np.load(tmp_path / "h.npy"), fading)
    assert (tmp_path / "notes.npy").read_text() == "mine"


@pytest.mark.parametrize("fault", ["non-finite", "needs complex", "interrupt"])
def test_a_failure_leaves_the_earlier_result_whole(predict, tmp_path, fading, monkeypatch, fault):
    earlier, _ = predict(fading)
    monkeypatch.setattr(links, "_BLOCK_VALUES", 800)
    if fault == "interrupt":

        def interrupted(blocks, *_):
            yield next(blocks)
            raise KeyboardInterrupt(fault)

        monkeypatch.setattr("prs_edge.api.predict.progress", interrupted)
    elif fault == "non-finite":
        fading[-1, -1] = np.nan
    with pytest.raises((prs_edge.InputError, KeyboardInterrupt), match=fault):
        predict(abs(fading) if fault == "needs complex" else fading)
    assert_array_equal(np.load(tmp_path / "f.npy"), earlier)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["f.npy", "h.npy"]
