"""Simulator keys: the true values that a user may set."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

ALARMS = ("antenna", "amplifier", "ac_loss", "charger", "low_battery", "oscillation")
_FLAGS = {
    "true": True,
    "false": False,
    "on": True,
    "off": False,
    "yes": True,
    "no": False,
    "1": True,
    "0": False,
}
Value = float | bool | str


class SettingError(ValueError):
    """A simulator key that does not exist, or a value that it cannot take."""


@dataclass(frozen=True)
class _Number:
    low: float
    high: float

    def read(self, text: str) -> Value:
        try:
            number = float(text.replace("−", "-"))
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high:
            raise ValueError(
                f"a plain number from {self.low:g} to {self.high:g}, in the unit that the key names"
            )
        return number


@dataclass(frozen=True)
class _Choice:
    names: tuple[str, ...]

    def read(self, text: str) -> Value:
        if text.lower() not in self.names:
            raise ValueError(f"one of {', '.join(self.names)}")
        return text.lower()


class _Flag:
    def read(self, text: str) -> Value:
        if text.lower() not in _FLAGS:
            raise ValueError("true or false")
        return _FLAGS[text.lower()]


_FLAG, _DBC, _DBM, _MHZ = _Flag(), _Number(-300, 0), _Number(-300, 60), _Number(0.001, 100_000)

KEYS: dict[str, dict[str, _Number | _Choice | _Flag]] = {
    "tx": {
        "frequency_error_ppm": _Number(-10_000, 10_000),
        "drift_ppm_per_c": _Number(-100, 100),
        "supply_ppm": _Number(-1000, 1000),
        "deviation_khz": _Number(0, 100),
        "power_dbm": _Number(-300, 70),
        "harmonic_dbc": _DBC,
        "spur_mhz": _MHZ,
        "spur_dbc": _DBC,
        "sideband_dbc": _DBC,
        "phase_noise_db": _Number(-100, 70),
        "preemphasis": _FLAG,
        "audio_filter": _FLAG,
        "transient_khz": _Number(-500, 500),
        "transient_ms": _Number(0.01, 1000),
        "release_khz": _Number(-500, 500),
    },
    "bda": {
        "uplink_gain_db": _Number(-300, 140),
        "downlink_gain_db": _Number(-300, 140),
        "delay_us": _Number(0, 10_000),
        "idle_noise_dbm": _Number(-300, 0),
        "oscillation_s": _Number(0, 100_000),
        "noise_figure_db": _Number(0, 60),
        "squelch": _FLAG,
        "oscillation_guard": _FLAG,
        "recovers": _FLAG,
        "max_output_dbm": _DBM,
        "intermod_dbm": _DBM,
        "harmonic_dbm": _DBM,
        "spur_mhz": _MHZ,
        "spur_dbm": _DBM,
        "sideband_dbc": _DBC,
        "shift_hz": _Number(-1e5, 1e5),
        "out_of_band_noise_dbm": _Number(-300, -20),
        "rejection_db": _Number(0, 200),
        "passband_fraction": _Number(0.01, 100),
        "hole_mhz": _MHZ,
        "hole_width_khz": _Number(0.1, 1e6),
        "hole_db": _Number(-40, 200),
        "hole_above_dbm": _DBM,
        "isolation_db": _Number(0, 300),
        "stuck_alarm": _Choice(ALARMS),
        "dead_alarm": _Choice(ALARMS),
        "changeover": _FLAG,
        "battery_gain_db": _Number(-200, 20),
    },
    "battery": {"health": _Number(0, 10)},
    "bench": {
        "reference": _Choice(("external", "internal")),
        "analyzer_noise_db": _Number(-100, 200),
        "open_port": _Choice(("tx", "donor", "server", "loop", "antenna", "none")),
    },
}
_GROUPS = {"transmitter": ("tx",), "booster": ("bda", "battery")}


class Values:
    """The keys that were set for one thing."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = values

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def number(self, name: str, otherwise: float) -> float:
        """A numeric key."""
        return float(self._values.get(name, otherwise))

    def flag(self, name: str) -> bool:
        """A key that is true unless it was set false."""
        return bool(self._values.get(name, True))

    def text(self, name: str) -> str:
        """A choice, or nothing."""
        return str(self._values.get(name, ""))


class Keys:
    """All the settings of one world. `kinds` gives each DUT's kind by its name."""

    def __init__(self, settings: Mapping[str, object], kinds: Mapping[str, str]) -> None:
        self._kinds = kinds
        known = {f"{group}.{name}": (None, group, name) for group, keys in KEYS.items() for name in keys}
        own = {
            f"{dut}.{prefix}{name}": (dut, group, name)
            for dut, kind in kinds.items()
            for group in _GROUPS[kind]
            for prefix in ("", *(["battery."] if group == "battery" else []))
            for name in KEYS[group]
        }
        targets: dict[str, tuple[str | None, str, str]] = {**own, **known}
        self._values: dict[tuple[str | None, str], dict[str, Value]] = {}
        for key, given in settings.items():
            if key not in targets:
                raise SettingError(_unknown(key, targets, kinds))
            dut, group, name = targets[key]
            try:
                self._values.setdefault((dut, group), {})[name] = KEYS[group][name].read(str(given).strip())
            except ValueError as wanted:
                raise SettingError(f"the simulator key {key} takes {wanted}, not {given!r}") from None
        self.bench = Values(self._values.get((None, "bench"), {}))

    def of(self, dut: str) -> Values:
        """A DUT's keys: those for its kind, and over them those for it alone."""
        layers = [self._values.get((who, g), {}) for who in (None, dut) for g in _GROUPS[self._kinds[dut]]]
        return Values({name: value for layer in layers for name, value in layer.items()})


def _unknown(key: str, targets: Mapping[str, object], kinds: Mapping[str, str]) -> str:
    message = f"the simulator has no key {key!r}"
    if near := get_close_matches(key, targets, 1):
        message += f"; did you mean {near[0]!r}?"
    else:
        message += "."
    prefix = key.rpartition(".")[0]
    if prefix in KEYS or prefix in kinds:
        names = KEYS[prefix] if prefix in KEYS else KEYS[_GROUPS[kinds[prefix]][0]]
        return f"{message} The keys of {prefix} are {', '.join(names)}"
    return f"{message} A key starts with one of {', '.join(f'{name}.' for name in (*KEYS, *kinds))}"
