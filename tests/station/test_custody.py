"""Taking a bench, making it safe, and what its calibrations are worth."""

import socket

import pytest

from bench.config import load_dut
from bench.errors import InputError, RecordError
from bench.station.custody import NotSafe
from instruments.link.wire import WireLog, read_wire_log
from tests.station.conftest import (
    EVERYTHING,
    LONG_AGO,
    edited,
    left_keyed,
    live,
    transmitter,
    turn_everything_on,
)


def test_the_transmitter_goes_first_then_the_sources_then_the_chamber(lab, station_on, tmp_path):
    with WireLog(tmp_path / "wire.log") as wire, station_on(wire=wire) as station:
        turn_everything_on(station, load_dut("tx1"))
        assert live(lab) == EVERYTHING
        wire.note("test", ">", "closing")
    assert not live(lab)
    roles = [entry.role for entry in read_wire_log(wire.path) if entry.mark == ">"]
    roles = roles[roles.index("test") + 1 :]
    sources = [
        index for index, role in enumerate(roles) if role in ("signal_generator", "dc_load", "dc_supply")
    ]
    assert roles[0] == "relays"
    assert max(sources) < min(roles.index("chamber"), roles.index("tx_switch"))


def test_the_end_of_a_step_turns_everything_off_but_leaves_the_chamber(lab, station_on):
    with station_on() as station:
        turn_everything_on(station, load_dut("tx1"))
        station.end_step()
        assert live(lab) == {"chamber"}


def test_a_driver_kept_from_an_earlier_step_is_still_seen(lab, station_on):
    with station_on(edited(lab.bench, "instruments", "signal_generator", calibrated=LONG_AGO)) as station:
        generator = station.signal_generator
        station.end_step()
        station.begin_step()
        assert not station.calibration_doubts()
        generator.configure(100e6, -50)
        generator.on()
        assert "signal_generator expired" in station.calibration_doubts()[0]
        assert station.settings()["signal_generator"]["level"] == -50
        station.end_step()
        assert not live(lab)


@pytest.mark.parametrize("silent", [False, True])
def test_a_dead_instrument_does_not_keep_the_others_on(lab, station_on, silent):
    with pytest.raises(NotSafe, match="signal_generator at TCPIP"), station_on() as station:
        turn_everything_on(station, load_dut("tx1"))
        lab.fault("signal_generator", "dead", silent=silent)
    assert live(lab) == {"signal_generator"}


def test_no_path_is_switched_while_the_key_cannot_be_reached(lab, station_on):
    with (
        pytest.raises(NotSafe, match="A TRANSMITTER MAY STILL BE KEYED: relays") as error,
        station_on() as station,
    ):
        turn_everything_on(station, load_dut("tx1"))
        lab.fault("relays", "dead")
    assert live(lab) == {"tx1"}
    assert "switch" not in str(error.value).replace("switched on", "")


def test_an_output_that_stays_on_is_seen_by_reading_back(lab, station_on):
    with station_on() as station:
        turn_everything_on(station, load_dut("tx1"))
        lab.fault("dc_load", "lost", match=r"INP\S* (0|OFF)", count=0)
        for step in (station.end_step, station.begin_step):
            with pytest.raises(NotSafe, match="dc_load"):
                step()
        lab.mend()
        station.begin_step()
        assert live(lab) == {"chamber"}


def test_a_run_unkeys_a_transmitter_that_is_not_its_own(lab, station_on):
    left_keyed(lab)
    with station_on(lab.bench.model_copy(update={"duts": ()}), [load_dut("bda1")]):
        assert not live(lab)


def test_a_wrong_address_is_one_sentence_and_the_rest_is_still_made_safe(lab, station_on):
    left_keyed(lab)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET"
        with pytest.raises(InputError, match=f"signal_generator at {address}.*check") as error:
            station_on(edited(lab.bench, "instruments", "signal_generator", address=address)).__enter__()
    assert "\n" not in str(error.value)
    assert not live(lab)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"serial": "MY123"}, "its serial is SIM.*, not MY123"),
        ({"model": "N9030B"}, "its model is N9020B, not N9030B"),
        ({"accuracy": {"levle": 0.2}}, "has no 'levle'.*level"),
    ],
)
def test_an_instrument_must_be_as_the_file_describes_it(lab, station_on, change, message):
    with pytest.raises(InputError, match=message):
        station_on(edited(lab.bench, "instruments", "spectrum_analyzer", **change)).__enter__()


def test_a_full_disk_stops_the_run_but_not_its_making_safe(lab, station_on):
    def full(kind, **data):
        raise RecordError("the disk is full")

    with station_on() as station:
        turn_everything_on(station, load_dut("tx1"))
        station._on_event = full
        with pytest.raises(RecordError):
            station.event("sample")
    assert not live(lab)


def test_expired_calibrations_are_reported_at_the_start_and_spoil_only_what_uses_them(lab, station_on):
    bench = edited(lab.bench, "parts", "power_pad", calibrated=LONG_AGO)
    bench = edited(bench, "instruments", "power_meter", calibrated=None)
    with station_on(bench) as station:
        assert len(station.warnings()) == 2
        station.connect(None, "through")
        station.spectrum_analyzer.set_input(10)
        assert not station.calibration_doubts()
        station.connect(load_dut("tx1"), "tx_meter")
        station.power_meter.zero()
        assert station.calibration_doubts() == station.warnings()


def test_the_reference_counts_only_if_locked_and_in_calibration(lab, station_on):
    with station_on() as station:
        assert (station.reference().accuracy, station.reference().doubt) == (0.01, "")
    old = lab.bench.reference.model_copy(update={"calibrated": LONG_AGO})
    with station_on(lab.bench.model_copy(update={"reference": old})) as station:
        assert "reference expired" in station.reference().doubt
    lab.reset(settings={"bench.reference": "internal"})
    with station_on() as station:
        assert (station.reference().locked, station.reference().accuracy) == (False, 1.0)
        assert "not locked" in station.reference().doubt


def test_a_simulated_serial_number_marks_the_run(lab, station_on):
    with station_on(lab.bench.model_copy(update={"simulated": False})) as station:
        assert station.simulated


def test_a_transmitter_left_keyed_by_hand_is_unkeyed_before_any_switch_moves(lab, station_on):
    tx = transmitter(key={"by": "operator"})
    lab.reset(duts=[tx])
    left_keyed(lab, by_hand=True)
    with station_on(duts=[tx]):
        assert not live(lab)


def test_the_stations_own_housekeeping_is_no_use_of_an_instrument(lab, station_on):
    bench = lab.bench
    for role in ("chamber", "signal_generator", "step_attenuator"):
        bench = edited(bench, "instruments", role, calibrated=LONG_AGO)
    with station_on(bench) as station:
        station.safe()
        start = station.clock.now()
        station.ambient()
        station.spectrum_analyzer.set_input(20)
        station.connect(load_dut("tx1"), "tx_meter")
        assert not station.calibration_doubts()
        assert station.clock.now() - start < 60
        station.soak(30, [load_dut("tx1")])
        assert "chamber expired" in station.calibration_doubts()[0]
