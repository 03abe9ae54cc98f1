import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.recordings import links
from prs_edge.recordings.seams import Windows, map_sequences
from prs_edge.relay.monte_carlo.recorded import compare_recorded
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.recorded import Recorded
from prs_edge.training.fit import fit
from prs_edge.training.plan import make_plan
from tests.models import SHIPPED


def estimates(samples, count, seed=0, **channel):
    return Channel(**channel).draw(np.random.default_rng(seed), samples, count).estimates


def clips(count, length, links=1, **channel):
    """Unrelated sequences: (sequence, time, link)."""
    return estimates(length, count * links, **channel).reshape(length, count, links).swapaxes(0, 1)


def errors_db(result):
    return {name: scheme["nmse_db"] for name, scheme in result["df"]["schemes"].items()}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=9), st.integers(1, 12))
def test_windows_and_batches_stay_within_their_sequence(lengths, span):
    owner = np.repeat(np.arange(len(lengths)), lengths)
    seams = tuple(np.cumsum(lengths)[:-1].tolist())
    whole = [row for row in range(len(owner) - span + 1) if owner[row] == owner[row + span - 1]]
    assert Windows(len(owner), seams, span).first_rows().tolist() == whole
    values = np.arange(2 * len(owner)).reshape(-1, 2)
    expected = np.concatenate([part.cumsum(axis=0) for part in np.split(values, seams)])
    assert_array_equal(
        map_sequences(lambda x: {"sum": x.cumsum(axis=0)}, seams, values)["sum"], expected
    )


def fitted_error_db(csi, scored_on, **reading):
    """In float, so that only the fit shows."""
    plan = make_plan(csi=csi, layers="ar", taps=15, **reading)
    fitted = NumpyRuntime(fit(plan.spec, plan.source).model)
    return compare_recorded(Recorded(scored_on, ""), {"ar": fitted}, Scenario(1))["schemes"]["ar"][
        "nmse_db"
    ]


def test_a_filter_fitted_on_short_sequences_matches_one_fitted_on_a_long_recording():
    fresh = estimates(20_000, 8, seed=1)

    def error_db(csi, **reading):
        return fitted_error_db(csi, fresh, **reading)

    long, short = error_db(estimates(45_000, 1)), error_db(clips(750, 60), sequence_axis=0)
    assert abs(short - long) < 0.3
    assert error_db(clips(750, 60).reshape(-1, 1)) > long + 3  # what ignoring the seams costs


def test_sequences_of_20_samples_serve_every_command(tmp_path):
    data = {"csi": list(clips(120, 20, 2, doppler_hz=50)), "sample_rate": 1000}
    trained = prs_edge.train(tmp_path, layers="gru:8", steps=150, **data)
    found = errors_db(trained)
    assert trained["trained_on"]["sequences"] == 120
    assert max(found["prs"], found["wiener"]) < found["ors"] - 5
    assert prs_edge.export(tmp_path)["exports"]["model.quant.onnx"]["error_db"] < -25
    simulated = prs_edge.simulate(tmp_path, relays=2, device="c6748", **data)  # in integers
    assert simulated["schemes"]["prs"]["nmse_db"] == pytest.approx(found["prs"])
    assert simulated["source"]["test_samples"] == 24 * (20 - 8 - 3)
    inspected = prs_edge.inspect(data["csi"])
    assert (inspected["verdict"], inspected["sequences"]) == ("predictable", 120)
    assert inspected["baselines"][2]["wiener_db"] == pytest.approx(found["wiener"])
    with pytest.raises(InputError, match="lower --taps"):
        prs_edge.train(tmp_path, layers="ar", taps=17, **data)
    with pytest.raises(InputError, match="fewer taps"):
        prs_edge.simulate(SHIPPED / "adaptive", relays=2, **data)


@pytest.mark.parametrize("block_values", [80, 1 << 20])
def test_predict_starts_each_sequence_from_a_reset(tmp_path, monkeypatch, block_values):
    monkeypatch.setattr(links, "_BLOCK_VALUES", block_values)
    sequences = [estimates(n, 2, seed=n) for n in (200, 7, 3, 30, 160, 1, 170)]
    model, out = SHIPPED / "default", tmp_path / "out.npy"
    result = prs_edge.predict(model, csi=sequences, out=out)
    expected = [forecast_all(prs_edge.load(model), csi) for csi in sequences]
    assert_allclose(np.load(out), np.concatenate(expected), atol=1e-5)
    assert result["sequence_starts"] == [0, 200, 207, 210, 240, 400, 401]
    said, truth = np.concatenate([x[64:-3] for x in expected]), [x[67:] for x in sequences]
    assert result["nmse_db"]["model"] == pytest.approx(nmse_db(said, np.concatenate(truth)), 1e-4)


def test_a_loud_link_does_not_take_over_the_fit():
    """The loud link fades slowly, so a filter fitted to it alone fails on the others."""
    csi = np.hstack([estimates(4000, 1, doppler_hz=10), estimates(4000, 3)])
    equal, uneven = (fitted_error_db(x, x) for x in (csi, csi * np.float32([100, 1, 1, 1])))
    assert uneven == pytest.approx(equal, abs=0.01)
