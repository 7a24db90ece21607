"""What is where: which DUT sits at which position, and which paths are live."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bench.config import Bench, Booster, Dut, Transmitter, load_dut
from bench.config.bench import Position
from bench.config.device import Control
from bench.config.mistakes import nearest
from bench.errors import InputError
from bench.station.paths import Path
from bench.station.safing import SafePlan

#: The position of every switch section, by ``"role.A"``.
Switches = Mapping[str, int]


def holds(wanted: Switches, switches: Switches) -> bool:
    """Whether the switches are as wanted."""
    return all(switches.get(section) == position for section, position in wanted.items())


class Layout:
    """DUTs take the positions of their kind in order, and share them in turn when there are too few."""

    def __init__(self, bench: Bench, duts: Sequence[Dut], paths: Mapping[str, Path]) -> None:
        self.paths = paths
        self.duts = {dut.name: dut for dut in duts}
        self.positions = list(bench.positions)
        for kind in ("transmitter", "booster"):
            if not any(position.kind == kind for position in self.positions):
                self.positions.append(Position(kind=kind, chamber=kind == "transmitter"))
        #: The bench's own DUTs that are not in this run. They may be on the bench all the same.
        self.bystanders = [dut for dut in map(load_dut, bench.duts) if dut.name not in self.duts]
        self.place: dict[str, int] = {}
        self.mounted: dict[int, Dut] = {}
        for dut in [*duts, *self.bystanders]:
            places = [number for number, each in enumerate(self.positions) if each.kind == dut.kind]
            earlier = sum(place in places for place in self.place.values())
            self.place[dut.name] = places[earlier % len(places)]
            self.mounted.setdefault(self.place[dut.name], dut)
        #: The hand-made paths that are in place; None until the operator has been told what to connect.
        self.by_hand: frozenset[str] | None = None
        #: The DUT of the last connection.
        self.connected: Dut | None = None
        #: By section, the position whose transmitter a relay can key.
        self.key_relays = self._key_relays()
        self.relays = {s for each in self.positions for s in [*each.relays.values(), *each.contacts.values()]}
        for dut in duts:
            self._check_relays(dut)
        self._bench = bench

    def position(self, dut: Dut) -> Position:
        """Where the DUT sits when it is mounted."""
        if dut.name not in self.place:
            raise InputError(f"{dut.name} is not a DUT of this run; add it with --bench-dut")
        return self.positions[self.place[dut.name]]

    def is_mounted(self, dut: Dut) -> bool:
        """Whether it is at its position now."""
        self.position(dut)
        return self.mounted[self.place[dut.name]].name == dut.name

    def control(self, dut: Dut, name: str) -> Control:
        """How a control is worked on this bench: by the operator, at a position that has no relays."""
        control = dut.control(name)
        return Control() if control.by == "relay" and not self.position(dut).relays else control

    def live(self, switches: Switches, by_hand: frozenset[str] | None) -> list[Path]:
        """The paths that carry a signal."""
        return [
            path
            for path in self.paths.values()
            if (path.name in (by_hand or ()) if path.by_hand else holds(path.switches, switches))
        ]

    def selected(self, dut: Dut, switches: Switches) -> bool:
        """Whether the paths to DUT ports lead to this DUT."""
        return self.is_mounted(dut) and holds(self.position(dut).switches, switches)

    def booster(self, switches: Switches) -> Booster | None:
        """The booster that the paths to ``donor`` and ``server`` lead to."""
        boosters = (dut for dut in self.mounted.values() if isinstance(dut, Booster))
        return next((dut for dut in boosters if self.selected(dut, switches)), None)

    def keyed_by_hand(self) -> list[Transmitter]:
        """The run's transmitters that are on the bench, and that only the operator can unkey."""
        mounted = [dut for dut in self.duts.values() if isinstance(dut, Transmitter) and self.is_mounted(dut)]
        return [dut for dut in mounted if self.control(dut, "key").by == "operator"]

    def seating(self) -> list[str]:
        """Where several DUTs of a kind are taken to be, since nothing on the bench can tell them apart."""
        sentences = []
        for kind in ("transmitter", "booster"):
            duts = [dut for dut in self.duts.values() if dut.kind == kind]
            if len(duts) > 1:
                seated = (f"{dut.name} (serial {dut.serial})" for dut in duts if self.is_mounted(dut))
                sentences.append(f"the {kind} positions must hold, in order: {', '.join(seated)}")
        return sentences

    def safe_plan(self) -> SafePlan:
        """What must be done to make this bench safe, whichever DUTs are in the run."""
        keys = ("kind", "address", "driver", "model", "serial", "timeout")
        entries = self._bench.instruments.items()
        plan = SafePlan({role: {key: getattr(entry, key) for key in keys} for role, entry in entries})
        for role, _, letter in (section.rpartition(".") for section in self.key_relays):
            plan.key_relays.setdefault(role, []).append(letter)
        controls = [dut.control("key") for dut in self._transmitters()]
        plan.key_ports = sorted({each.port for each in controls if each.by == "serial" and each.port})
        plan.operator = self._bench.operator.address
        return plan

    def check_switches(self, drivers: Mapping[str, Any]) -> None:
        """Refuse a bench file that asks a switch for a section or a position that it does not have."""
        asked = {f"paths.{name}.switches": path.switches for name, path in self.paths.items()}
        for number, each in enumerate(self.positions, 1):
            relays = [*each.relays.values(), *each.contacts.values()]
            asked[f"positions[{number}]"] = each.switches | dict.fromkeys(relays, 1)
        for key, switches in asked.items():
            for section, position in switches.items():
                role, _, letter = section.rpartition(".")
                box = drivers.get(role)
                if box and (letter not in box.sections or position not in box.positions):
                    raise InputError(
                        f"{self._bench.file or self._bench.name}: {key}: {section} cannot be set to "
                        f"{position}; the {box.identity.model} has sections {', '.join(box.sections)} and "
                        f"positions {', '.join(map(str, box.positions))}"
                    )

    def _transmitters(self) -> list[Transmitter]:
        return [dut for dut in [*self.duts.values(), *self.bystanders] if isinstance(dut, Transmitter)]

    def _key_relays(self) -> dict[str, int]:
        """Any relay of a transmitter's position may key it, unless a DUT file gives it another use."""
        controls = [each for dut in self._transmitters() for each in dut.controls.items()]
        others = {control.name for name, control in controls if name != "key"}
        others -= {control.name for name, control in controls if name == "key"}
        return {
            section: number
            for number, position in enumerate(self.positions)
            if position.kind == "transmitter"
            for name, section in position.relays.items()
            if name not in others
        }

    def _check_relays(self, dut: Dut) -> None:
        relays = self.position(dut).relays
        for name, control in dut.controls.items():
            if control.by == "relay" and relays and control.name not in relays:
                raise InputError(
                    f"{dut.name}: controls.{name}.name: its position on the bench has no relay "
                    f"{control.name!r}{nearest(control.name or '', relays)}. It has: {', '.join(relays)}"
                )
