import pytest

from bench.config import load_dut, load_spec
from bench.config.checks import built_in_checks
from bench.errors import InputError
from bench.methods.battery.needs import NEEDS as BATTERY_NEEDS
from bench.methods.booster.needs import NEEDS

LOCAL = ("londonderry", "seattle", "clark-county")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ('[uplink]\nchannels = ["152 MHz"]', "152 MHz is in none of the passbands"),
        ('[uplink]\nchannels = ["151.175 MHz", "151175 kHz"]', "listed twice"),
        ('[uplink]\nsquelch = "-40 dBm"', "opens only once the AGC"),
        ('[downlink]\ngain = "-80 dB"', "gain is positive"),
        ('[battery]\nend_voltage = "1.75 V"', "about 21 V"),
    ],
)
def test_a_booster_file_that_contradicts_itself_is_refused(tmp_path, change, cause):
    file = tmp_path / "mine.toml"
    file.write_text(f'format = 1\nextends = "bda1"\n{change}\n', encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_dut(file)


@pytest.mark.parametrize(("name", "hours"), [("londonderry", 24), ("seattle", 12), ("clark-county", 4)])
def test_each_document_has_its_own_runtime(name, hours):
    assert load_spec(name).rule("battery.runtime", load_dut("bda800")).low == hours


@pytest.mark.parametrize("name", LOCAL)
def test_limits_and_clauses_agree(name):
    spec = load_spec(name)
    limited = {entry.check for entry in spec.limits}
    claimed = {check for clause in spec.clauses for check in clause.checks if not check.startswith("survey.")}
    assert claimed == limited - {"battery.projected_runtime"}
    assert limited <= built_in_checks().keys() & (NEEDS | BATTERY_NEEDS).keys()


def test_bda800_has_what_every_check_needs_on_a_field_bench(booster):
    r = booster("field2", "bda800")
    for name in LOCAL:
        spec = load_spec(name)
        for entry in spec.limits:
            needs = (NEEDS | BATTERY_NEEDS)[entry.check](
                r.station, r.bda, spec.rule(entry.check, r.bda, lenient=True)
            )
            assert not needs.lacks and all(map(r.station.has, needs.roles + needs.paths))
            assert all(r.station.path(path).covers(f) for path in needs.paths for f in needs.frequencies)
