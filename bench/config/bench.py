"""The bench file: instruments, the parts and paths between them, and where DUTs sit."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bench.config.calibration import with_calibration
from bench.config.fields import (
    FORMAT,
    Band,
    Dbm,
    Decibels,
    In,
    Model,
    NamedFile,
    PastDate,
    Ppm,
    Seconds,
    Text,
    Vswr,
    from_file,
)
from bench.config.mistakes import nearest
from bench.config.reading import DATA, locate, merge, read_layers, validate
from instruments.units import base_unit, magnitude, split

Kind = Literal["analyzer", "generator", "power_meter", "supply", "load", "chamber", "switch", "attenuator"]
ROLES: dict[str, Kind] = {
    "spectrum_analyzer": "analyzer",
    "signal_generator": "generator",
    "second_generator": "generator",
    "power_meter": "power_meter",
    "dc_supply": "supply",
    "dc_load": "load",
    "chamber": "chamber",
    "step_attenuator": "attenuator",
}
DUT_PORTS = ("tx", "donor", "server")
OTHER_ENDS = ("termination", "donor_antenna", "server_antenna")
_EVERY_FREQUENCY = (0.0, 1e12)


class Calibrated(Model):
    """Something with a certificate, which lasts a year unless ``due`` says otherwise."""

    calibrated: PastDate | None = None
    due: date | None = None

    @property
    def due_date(self) -> date | None:
        """The last day on which the calibration holds."""
        return self.due or (self.calibrated + timedelta(days=365) if self.calibrated else None)


class Instrument(Calibrated):
    """One instrument. ``model`` and ``serial``, if given, are what it must report."""

    kind: Kind
    address: str | None = None
    model: str | None = None
    serial: str | None = None
    driver: str | None = None
    timeout: Seconds | None = None
    max_input: Dbm | None = None
    accuracy: dict[str, float] = Field(default_factory=dict)

    @field_validator("accuracy", mode="before")
    @classmethod
    def _plain_accuracy(cls, stated: Any) -> Any:
        """Half-widths as plain numbers: dB, ppm and °C as written, % as a fraction."""
        if not isinstance(stated, dict):
            return stated

        def plain(value: Any) -> float:
            number, unit = split(value)
            if number < 0:
                raise ValueError(f"an accuracy is a half-width and cannot be negative: {value!r}")
            return number / 100 if unit == "%" else magnitude(value, base_unit(unit))

        return {name: plain(value) for name, value in stated.items()}


class Part(Calibrated):
    """A cable, pad, filter, coupler or switch leg. However its loss is given, ``table`` holds it."""

    label: str = ""
    loss: Decibels | None = Field(None, exclude=True)
    range: Band | None = Field(None, exclude=True)
    files: tuple[NamedFile, ...] = Field((), exclude=True)
    table: tuple[tuple[Annotated[float, Field(ge=0), In("Hz")], Decibels], ...] = ()
    uncertainty: Annotated[float, Field(ge=0), In("dB")]
    vswr: Vswr = 1.1
    max_input: Dbm | None = None
    delay: Seconds = 0.0
    attenuator: str | None = None
    measured: bool = False  # by `radiobench calibrate`

    @model_validator(mode="after")
    def _tabulate(self) -> Self:
        if sum([self.loss is not None, bool(self.files), bool(self.table)]) != 1:
            raise ValueError("give the loss in exactly one way: loss, table or files")
        table = self.table
        if self.loss is not None:
            table = tuple((frequency, self.loss) for frequency in self.range or _EVERY_FREQUENCY)
        elif self.range:
            raise ValueError("range goes with a constant loss; a table or file has its own")
        elif self.files:
            from bench.formats.loss import read_loss

            frequencies, losses = read_loss(list(self.files))
            table = tuple(zip(frequencies.tolist(), losses.tolist(), strict=True))
        if len(table) < 2 or any(a[0] >= b[0] for a, b in pairwise(table)):
            raise ValueError("a loss table needs two or more rows, in rising order of frequency")
        if (self.loss or 0) < 0 or min(loss for _, loss in table) < -0.5:  # measured files dip below zero
            raise ValueError('a loss is positive: a 30 dB pad has loss = "30 dB"')
        self.__dict__.update(table=table, loss=None, range=None, files=())
        return self


class SignalPath(Model):
    """A run of parts between two ports. With no ``switches`` and not ``fixed``, the operator connects it."""

    start: Text = Field(alias="from")
    end: Text = Field(alias="to")
    through: tuple[str, ...] = ()
    switches: dict[str, int] = Field(default_factory=dict)
    fixed: bool = False

    @property
    def by_hand(self) -> bool:
        """Whether the operator makes this connection."""
        return not self.switches and not self.fixed


class Position(Model):
    """A place for one DUT: the switch settings that select it, and its control lines."""

    kind: Literal["transmitter", "booster"]
    switches: dict[str, int] = Field(default_factory=dict)
    relays: dict[str, str] = Field(default_factory=dict)
    supply_channel: int | None = None
    chamber: bool = False
    contact_channel: int | None = None  # the supply channel whose current shows a closed alarm contact
    contacts: dict[str, str] = Field(default_factory=dict)  # by alarm, the relay that selects its contact


class Reference(Calibrated):
    """The 10 MHz standard, and the roles that are cabled to it."""

    accuracy: Ppm
    locks: tuple[str, ...] = ("spectrum_analyzer", "signal_generator")


class Wiring(Model):
    """Cables that carry no RF."""

    trigger: bool = False
    audio: str | None = None


class Remote(Model):
    """A clock or an operator reached at an address, in place of the PC's own."""

    address: str | None = None


class Laboratory(Model):
    """Who issues the report."""

    name: str = ""
    address: str = ""


class Technician(Model):
    """Who signs it."""

    name: str = ""
    licence: str = ""


class Bench(Model):
    """A whole bench file."""

    format: int = FORMAT
    name: Text
    description: str = ""
    duts: tuple[str, ...] = ()
    simulated: bool = False
    decision_rule: Literal["guarded", "simple"] = "guarded"
    laboratory: Laboratory = Laboratory()
    technician: Technician = Technician()
    instruments: dict[str, Instrument]
    reference: Reference | None = None
    wiring: Wiring = Wiring()
    clock: Remote = Remote()
    operator: Remote = Remote()
    parts: dict[str, Part] = Field(default_factory=dict)
    paths: dict[str, SignalPath] = Field(default_factory=dict)
    positions: tuple[Position, ...] = ()
    file: Path | None = Field(None, exclude=True)
    notes: tuple[str, ...] = Field((), exclude=True)  # why a stored calibration is not used

    @field_validator("instruments", mode="before")
    @classmethod
    def _kinds_from_roles(cls, instruments: Any) -> Any:
        if not isinstance(instruments, dict):
            return instruments
        filled = {}
        for role, entry in instruments.items():
            if isinstance(entry, dict) and "kind" not in entry:
                if role not in ROLES:
                    raise ValueError(
                        f"{role!r} is not a known role{nearest(role, ROLES)}. Use one of {', '.join(ROLES)}, "
                        'or give its kind, like kind = "switch"'
                    )
                entry = {"kind": ROLES[role], **entry}
            filled[role] = entry
        return filled

    @model_validator(mode="after")
    def _names_exist(self, info: ValidationInfo) -> Self:
        if not from_file(info):
            return self
        for role, instrument in self.instruments.items():
            if ROLES.get(role, instrument.kind) != instrument.kind:
                raise ValueError(
                    f"instruments.{role}.kind: this role is always a {ROLES[role]}; remove the key"
                )
            if not instrument.address and not (self.simulated and instrument.model):
                raise ValueError(
                    f'instruments.{role}.address: this key is required, like "TCPIP::HOST::5025::SOCKET"'
                )
        ends = [*DUT_PORTS, *OTHER_ENDS, *self.roles("analyzer", "generator", "power_meter")]
        for name, path in self.paths.items():
            _one_of(f"paths.{name}.from", path.start, ends)
            _one_of(f"paths.{name}.to", path.end, ends)
            for part in path.through:
                _one_of(f"paths.{name}.through", part, self.parts)
            self._check_switches(f"paths.{name}.switches", path.switches)
        for name, each in self.parts.items():
            if each.attenuator:
                _one_of(f"parts.{name}.attenuator", each.attenuator, self.roles("attenuator"))
        for number, position in enumerate(self.positions, 1):
            self._check_switches(f"positions[{number}].switches", position.switches)
            self._check_switches(f"positions[{number}].relays", position.relays.values())
            self._check_switches(f"positions[{number}].contacts", position.contacts.values())
        if self.wiring.audio:
            _one_of("wiring.audio", self.wiring.audio, self.roles("generator"))
        return self

    def _check_switches(self, key: str, sections: Iterable[str]) -> None:
        for section in sections:
            role, _, letter = section.rpartition(".")
            if len(letter) != 1 or letter not in "ABCDEFGH":
                raise ValueError(f'{key}: name a switch as "ROLE.A" to "ROLE.H", not {section!r}')
            _one_of(key, role, self.roles("switch"))

    def roles(self, *kinds: Kind) -> list[str]:
        """The roles of the instruments of these kinds."""
        return [role for role, instrument in self.instruments.items() if instrument.kind in kinds]


def _one_of(key: str, name: str, choices: Iterable[str]) -> None:
    names = list(choices)
    if name not in names:
        raise ValueError(
            f"{key}: the bench has no {name!r}{nearest(name, names)}. It has: {', '.join(names) or 'none'}"
        )


def load_bench(name: str | Path, *, measured: bool = True) -> Bench:
    """The bench in a file, in ``benches/NAME.toml``, or built in. Its ``duts`` load from any folder.

    Unless ``measured`` is false, the losses that ``radiobench calibrate`` stored for it are applied.
    """
    layers = read_layers(locate(name, "benches"), "benches")
    data = merge(layers)
    bench = validate(Bench, data, layers, simulated=data.get("simulated") is True)
    lister = next((layer.file for layer in layers if "duts" in layer.data), layers[0].file)
    files = [locate(dut, "duts", lister) for dut in bench.duts]
    duts = tuple(file.stem if file.is_relative_to(DATA) else str(file) for file in files)
    bench = bench.model_copy(update={"duts": duts, "file": layers[0].file})
    return with_calibration(bench) if measured else bench
