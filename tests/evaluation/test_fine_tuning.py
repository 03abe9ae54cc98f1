import numpy as np
import pytest

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.report.blocks import Text
from prs_edge.report.train import view
from tests.models import SHIPPED


def errors_db(result):
    return {name: scheme["nmse_db"] for name, scheme in result["df"]["schemes"].items()}


@pytest.fixture(scope="module")
def csi():
    """A loud receiver with a frequency offset, neither of which the shipped models have met."""
    channel = Channel(60, frequency_offset_hz=(60, 60))
    return 500 * channel.draw(np.random.default_rng(0), 3000, 4).estimates


def test_fine_tuning_starts_from_the_model_and_improves_on_it(tmp_path, csi):
    result = prs_edge.train(tmp_path, csi=csi, init=SHIPPED / "default", steps=200)
    found, curve = errors_db(result), result["learning_curve"]
    at_unit_power = prs_edge.simulate(SHIPPED / "default", csi=csi / 512, relays=4, device="c6748")
    assert found["start"] == pytest.approx(at_unit_power["schemes"]["prs"]["nmse_db"], abs=0.01)
    assert found["prs"] < found["start"] - 5
    texts = [block.text for block in view(result) if isinstance(block, Text)]
    assert any(text.startswith("Fine-tuning gained") for text in texts)
    assert curve["step"] == [0, 100, 200]
    first, _, last = curve["validation_nmse_db"]
    assert (first, last) == pytest.approx((found["start"], found["prs"]), abs=1)


def test_on_short_sequences_a_network_trains_from_the_reset_that_it_will_have(tmp_path):
    channel = Channel(50, frequency_offset_hz=(40, 40))
    sequences = list(channel.draw(np.random.default_rng(0), 20, 300).estimates.T[..., None])
    result = prs_edge.train(tmp_path, csi=sequences, init=SHIPPED / "default", steps=100)
    validation_db = result["learning_curve"]["validation_nmse_db"][-1]
    assert errors_db(result)["prs"] == pytest.approx(validation_db, abs=1.5)
    assert validation_db < -12


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"init": SHIPPED / "default" / "model.onnx"}, "prs-edge import"),
        ({"init": SHIPPED / "adaptive"}, "nothing to fine-tune"),
        ({"init": SHIPPED / "default", "layers": "gru:8"}, "--layers is set by"),
        ({"init": SHIPPED / "default", "horizon": 5}, "--horizon is set by"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        prs_edge.train(tmp_path, **options)


def test_several_predictors_meet_the_same_fading(cli):
    models = [SHIPPED / "default" / name for name in ("model.onnx", "model.quant.onnx")]
    words = ("simulate", "--frames", 5000, "--predictor", models[0], "--predictor", models[1])
    both = cli(*words, "--json").json
    assert [one["name"] for one in both["predictors"].values()] == list(map(str, models))
    shown = " ".join(cli(*words).out.split())
    assert all(x in shown for x in ("best first", "PRS 1, model.onnx", "PRS 2, model.quant.onnx"))
    for key, model in zip(("prs", "prs2"), models, strict=True):
        alone = prs_edge.simulate(model, frames=5000)["schemes"]["prs"]
        assert both["schemes"][key]["required_snr_db"] == alone["required_snr_db"]
