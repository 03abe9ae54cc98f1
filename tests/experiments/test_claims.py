import math

import pytest

from prs_edge.experiments.claims import Measured, at_least, claim, exact, near
from prs_edge.experiments.formulas import printed_df


@pytest.mark.parametrize(
    ("accepted", "measured", "verdict", "close"),
    [
        (near(8, 1), Measured(8.2, 8, 8.4), "reproduced", False),
        (near(8, 1), Measured(8.9, 8.7, 9.1), "reproduced", True),
        (near(8, 1), Measured(9.1, 8.9, 9.3), "differs", True),
        (at_least(7), exact(6), "differs", False),
        (at_least(7), {"a": exact(8), "b": exact(9)}, "reproduced", False),
        (at_least(7), {"a": exact(6), "b": exact(9)}, "not stated precisely enough", False),
        (None, exact(3), "not stated precisely enough", False),
        (at_least(7), exact(math.nan) - exact(1), "not enough data", False),
    ],
)
def test_the_verdict_follows_from_the_measurement(accepted, measured, verdict, close):
    found = claim("text", "words", accepted, measured)
    assert (found["verdict"], found["close"]) == (verdict, close)


def test_intervals_combine_and_print():
    assert Measured(10, 7, 13) - Measured(4, 0, 8) == (6, 1, 11)
    assert str(Measured(14.862, 14.83, 14.9)) == "14.86 ± 0.04"
    assert str(exact(25_400)) == "25,400"


def test_the_printed_outage_is_a_seventh_of_the_true_one():
    assert printed_df(0.6425, 20)[0] == pytest.approx(2.87e-3, abs=5e-6)
