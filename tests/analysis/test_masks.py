import numpy as np
import pytest

from bench.analysis.masks import mask_attenuation, mask_margin

KNOWN = {
    "B": {10: 0, 10.01: 25, 20: 25, 20.01: 35, 50: 35, 50.01: 63},
    "C": {5: 0, 7.5: 14.62, 10: 24.99, 15: 38.01, 20: 45.26, 25: 50, 51: 63},
    "D": {5.625: 0, 10: 51.76, 12.5: 69.94, 13: 70},
    "E": {3: 0, 4: 46.67, 4.6: 56.67, 5: 65},
    "G": {10: 0, 15: 45.33, 20: 59.82, 25: 70, 51: 63},
    "H": {4: 0, 6: 18.84, 8.5: 35.03, 15: 45.02, 25: 71.06, 25.01: 63},
    "I": {6.8: 0, 6.81: 25, 9: 25, 9.01: 35, 15: 35, 15.01: 63},
    "J": {2.5: 0, 5: 15.95, 6.25: 21.09, 9.5: 39.83, 12: 55.72, 15: 70, 60: 70},
}


@pytest.mark.parametrize("mask", KNOWN)
@pytest.mark.parametrize("side", [1e3, -1e3])
def test_known_answers_at_100_watts(mask, side):
    found = mask_attenuation(mask, side * np.array(list(KNOWN[mask])), 100, 20e3)
    assert found == pytest.approx(list(KNOWN[mask].values()), abs=0.006)


@pytest.mark.parametrize(("mask", "dbm"), [("B", -13), ("D", -20), ("E", -25)])
@pytest.mark.parametrize("watts", [0.5, 5])
def test_far_out_a_mask_is_one_level_at_any_power(mask, dbm, watts):
    assert 10 * np.log10(watts * 1e3) - mask_attenuation(mask, 1e6, watts, 20e3) == pytest.approx(dbm)


def test_the_margin_is_the_least_outside_the_channel():
    offset, level = np.array([-30e3, -15e3, 0, 15e3, 60e3]), np.array([-33.0, -40, 1, -40, -70])
    assert mask_margin("B", offset, level, 100, 20e3)[:2] == (-2, -30e3)


def test_what_cannot_be_judged_is_refused():
    with pytest.raises(ValueError, match="B, C, D"):
        mask_attenuation("Z", 0, 1, 20e3)
    with pytest.raises(ValueError, match="ends before"):
        mask_margin("B", np.array([0.0, 5e3]), np.zeros(2), 100, 20e3)
