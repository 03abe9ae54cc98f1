"""A model that meets an impairment it was not trained for says so."""

import pytest

import prs_edge
from prs_edge import Channel
from prs_edge.evaluation.mismatches import mismatches
from prs_edge.exporters.loading import read_card
from prs_edge.sources.simulated import Simulated
from tests.models import SHIPPED, fading


@pytest.mark.parametrize(
    ("field", "size", "words", "harms_magnitudes"),
    [
        ("frequency_offset_hz", 10, "frequency offsets", False),
        ("phase_noise_deg", 2, "phase noise", False),
        ("phase_error_deg", 5, "phase errors", False),
        ("lost_pilots", 0.01, "lost pilots", True),
        ("phase_jumps", 0.01, "phase jumps", False),
        ("loss_threshold_db", 10, "lost in fades", True),
        ("interference", 0.01, "interference", True),
        ("gain_jitter_db", 1, "gain jitter", True),
        ("rssi_step_db", 1, "RSSI steps", True),
        ("level_range_db", 10, "levels", True),
    ],
)
def test_each_impairment_is_named_where_it_harms(field, size, words, harms_magnitudes):
    def is_named(model):
        return words in " ".join(
            mismatches(read_card(SHIPPED / model), Simulated(Channel(**{field: size})), 3)
        )

    assert is_named("default")
    assert is_named("paper") == harms_magnitudes
    assert not is_named("online")


@pytest.mark.parametrize("model", ["default", "adaptive", "online"])
def test_simulate_names_a_level_that_the_model_cannot_take_and_the_cure_works(model):
    export, csi = SHIPPED / model / "model.quant.onnx", 2e-5 * fading(300, 8)
    (warning,) = prs_edge.simulate(export, csi=csi)["warnings"]
    assert "94 dB weaker" in warning
    factor = float(warning.partition("samples by ")[2].partition(",")[0])
    assert prs_edge.simulate(export, csi=factor * csi)["warnings"] == []


@pytest.mark.parametrize("options", [{"level_range": "-30:-30"}, {"second_hop_power": -30}])
def test_the_level_of_simulated_links_is_checked_too(options):
    found = prs_edge.simulate(SHIPPED / "default" / "model.quant.onnx", frames=1000, **options)
    assert "30 dB weaker" in found["warnings"][0]
