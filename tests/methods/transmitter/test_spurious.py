from dataclasses import replace

import pytest

from bench.methods.transmitter import spur_lines
from bench.methods.transmitter.spur_search import Search
from bench.methods.transmitter.spurious import measure_spurious
from tests.methods.transmitter.conftest import finds, swept_only, without

NO_FILTERS = without("tx_meter", "tx_notched", "tx_harmonics")


def search(b):
    return measure_spurious(b.station, b.tx, b.rig.rule("tx.spurious"))


@pytest.mark.parametrize(("on", "seed"), [("lab1", 2), ("lab2", 3)])
def test_a_healthy_transmitter_passes_in_a_fifth_of_a_plain_sweep(bench, on, seed):
    b = bench(on=on, seed=seed)
    values = search(b)
    assert set(b.verdicts("tx.spurious", values)) == {"pass"}
    assert finds(next(value for value in values if not value.bound), b.truth("tx.spurious"))
    far = next(value for value in values if "more than" in value.condition["emission"])
    assert far.raw["search_s"] < 2 * 4627.5e6 / 10e3**2 / 5


# The range's ends, the edges of sweeps and of both filters, the notch's repeat, and beside the carrier.
@pytest.mark.parametrize(
    "mhz", [0.009, 10, 460.75, 462.699, 462.81, 464.9, 660, 758.24, 925.56, 1388.25, 1389, 4627.5]
)
def test_a_spur_anywhere_is_found_and_fails(bench, mhz):
    b = bench({"tx.spur_mhz": mhz, "tx.spur_dbc": -80}, seed=4)
    worst, *others = search(b)
    assert finds(worst, -80)
    assert worst.uncertainty <= 2
    assert worst.condition["frequency"] == pytest.approx(mhz * 1e6, abs=1e3)
    assert b.verdicts("tx.spurious", [worst, *others]) == ["fail"] + ["pass"] * len(others)


@pytest.mark.parametrize(
    ("dbc", "loss", "verdict"),
    [
        (-80, lambda count, rbw, widest, attenuation: 30 * (count > 1), "fail"),
        (-80, lambda count, rbw, widest, attenuation: 30 * (attenuation > 10), "inconclusive"),
        (-83.5, lambda count, rbw, widest, attenuation: 2.5 * (rbw < widest), "fail"),
    ],
    ids=["gone after one reading", "gone while the attenuation is up", "too broad for a narrow RBW"],
)
def test_a_spur_that_reads_lower_on_a_closer_look_is_not_put_down_to_the_analyzer(
    bench, monkeypatch, dbc, loss, verdict
):
    b = bench({"tx.spur_mhz": 300, "tx.spur_dbc": dbc})
    find_line, swept, looks = spur_lines.find_line, [], []
    search_band = Search._search
    monkeypatch.setattr(Search, "_search", lambda self, band: (swept.append(band), search_band(self, band)))

    def fickle(analyzer, center, span, rbw, *rest):
        line = find_line(analyzer, center, span, rbw, *rest)
        if abs(center - 300e6) > 1e6:
            return line
        looks.append(line)
        return replace(line, reading=line.reading - loss(len(looks), rbw, swept[-1].rbw, line.attenuation))

    monkeypatch.setattr(spur_lines, "find_line", fickle)
    worst = search(b)[0]
    assert worst.value == pytest.approx(dbc, abs=1)
    assert b.verdicts("tx.spurious", worst) == [verdict]


def test_a_carrier_that_misses_the_notch_is_allowed_for(bench):
    b = bench({"tx.frequency_error_ppm": 500})
    assert set(b.verdicts("tx.spurious", search(b))) == {"pass"}


def test_a_spur_inside_the_excluded_band_does_not_count(bench):
    b = bench({"tx.spur_mhz": 462.795, "tx.spur_dbc": -70})
    assert set(b.verdicts("tx.spurious", search(b))) == {"pass"}


@pytest.mark.parametrize(
    ("dbc", "verdict"), [(-90, "pass"), (-85, "inconclusive"), (-80, "fail"), (-10, "fail")]
)
def test_a_harmonic_is_found(bench, dbc, verdict):
    b = bench({"tx.harmonic_dbc": dbc})
    worst = search(b)[0]
    assert finds(worst, dbc)
    assert worst.condition["emission"] == "harmonic 2"
    assert b.verdicts("tx.spurious", worst) == [verdict]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [({"bench.analyzer_noise_db": 60}, "noise"), ({"bench.open_port": "tx"}, "no carrier")],
)
def test_a_blind_bench_passes_nothing(bench, fault, reason):
    b = bench(fault)
    assert reason in b.never_passes("tx.spurious", lambda: search(b))


def test_a_broken_filter_path_passes_nothing(bench, monkeypatch):
    b = bench()
    connect = b.station.connect
    monkeypatch.setattr(
        b.station, "connect", lambda tx, path: connect(tx, "tx_meter" if path == "tx_harmonics" else path)
    )
    assert "tx_harmonics is not proved" in b.never_passes("tx.spurious", lambda: search(b))


def test_an_analyzer_that_stops_short_can_fail_but_not_pass(bench):
    b = bench(on=swept_only())
    assert "3.2 GHz" in b.never_passes("tx.spurious", lambda: search(b))
    b = bench({"tx.harmonic_dbc": -75}, on=swept_only())
    assert b.verdicts("tx.spurious", search(b)[0]) == ["fail"]


@pytest.mark.parametrize("options", [{"on": NO_FILTERS}, {"frequency": 152.48e6}])
def test_the_analyzers_own_harmonic_is_not_blamed_on_an_unfiltered_transmitter(bench, options):
    b = bench(**options)
    values = search(b)
    assert "fail" not in b.verdicts("tx.spurious", values)
    second = next(value for value in values if value.condition["emission"] == "harmonic 2")
    assert second.raw["attenuation_db_and_dbm"][0][1] > -65
    assert second.value + second.uncertainty >= b.truth("tx.spurious")

    b = bench({"tx.harmonic_dbc": -70}, **options)
    worst = search(b)[0]
    assert finds(worst, -70)
    assert b.verdicts("tx.spurious", worst) == ["fail"]


@pytest.mark.parametrize(
    ("spec", "mhz", "dbc"), [(None, 925.5012, -80), ("fcc-part90", 925.75, -60), ("fcc-part90", 925.51, -61)]
)
def test_the_analyzers_own_harmonic_hides_no_spur_beside_it(bench, spec, mhz, dbc):
    b = bench({"tx.spur_mhz": mhz, "tx.spur_dbc": dbc}, on=NO_FILTERS, spec=spec)
    worst = next(value for value in search(b) if not value.bound)
    assert finds(worst, dbc)
    assert b.verdicts("tx.spurious", worst) == ["fail"]


def test_a_carrier_beside_the_notch_is_searched_safely_and_in_full(bench):
    b = bench(frequency=454e6)
    assert set(b.verdicts("tx.spurious", search(b))) == {"pass"}
    b = bench({"tx.spur_mhz": 462.75, "tx.spur_dbc": -80}, frequency=454e6)
    assert finds(search(b)[0], -80)


def test_the_search_keeps_within_a_short_keyed_time(bench):
    b = bench({"tx.spur_mhz": 462.81, "tx.spur_dbc": -80}, max_keyed=5.0)
    values = search(b)
    assert finds(values[0], -80)
    assert not values[0].doubt


@pytest.mark.parametrize(
    ("settings", "verdicts"),
    [
        ({}, {"pass"}),
        ({"tx.harmonic_dbc": -60}, {"fail", "pass"}),
        ({"tx.spur_mhz": 462.9, "tx.spur_dbc": -60}, {"fail", "pass"}),
        ({"bench.analyzer_noise_db": 60}, {"inconclusive"}),
        ({"tx.phase_noise_db": 20}, {"inconclusive"}),  # under the limit in 10 kHz, but not in 100 kHz
    ],
)
def test_part_90_searches_with_modulation_against_43_plus_10_log_p(bench, settings, verdicts):
    b = bench(settings, spec="fcc-part90")
    values = search(b)
    assert set(b.verdicts("tx.spurious", values)) == verdicts
    assert "fail" not in verdicts or finds(values[0], -60)


def test_the_part_90_limit_follows_the_measured_power(bench):
    b = bench({"tx.power_dbm": 53, "tx.harmonic_dbc": -64.5}, spec="fcc-part90")
    assert b.verdicts("tx.spurious", search(b)[0]) == ["fail"]


@pytest.mark.parametrize(
    "fields",
    [
        {"frequency": 155e6, "channel_width": 12.5e3, "rated_deviation": 2.5e3, "rated_power": 47.0},
        {"frequency": 929.6e6, "modulation": "data"},
    ],
)
def test_part_90_can_be_decided_in_bands_that_the_filters_do_not_suit(bench, fields):
    b = bench(spec="fcc-part90", **fields)
    assert set(b.verdicts("tx.spurious", search(b))) == {"pass"}


def test_the_slope_of_an_analyzers_phase_noise_is_not_a_spur(bench):
    b = bench(on=swept_only("DSA815"), spec="fcc-part90")
    assert "noise" in b.never_passes("tx.spurious", lambda: search(b))
