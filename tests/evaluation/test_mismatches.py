"""A model that meets an impairment it was not trained for says so."""

import pytest

from prs_edge import Channel
from prs_edge.evaluation.mismatches import mismatches
from prs_edge.exporters.loading import read_card
from tests.models import SHIPPED


@pytest.mark.parametrize(
    ("field", "size", "words", "harms_magnitudes"),
    [
        ("frequency_offset_hz", 10, "frequency offsets", False),
        ("phase_noise_deg", 2, "phase noise", False),
        ("phase_error_deg", 5, "phase errors", False),
        ("lost_pilots", 0.01, "lost pilots", True),
        ("level_range_db", 10, "levels", True),
    ],
)
def test_each_impairment_is_named_where_it_harms(field, size, words, harms_magnitudes):
    def is_named(model):
        return words in " ".join(
            mismatches(read_card(SHIPPED / model), Channel(**{field: size}), 3)
        )

    assert is_named("default")
    assert is_named("paper") == harms_magnitudes
    assert not is_named("online")
