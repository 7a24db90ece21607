"""Making connections: by switches, in an order that is safe at every step, or by the operator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bench.config import Booster, Dut
from bench.config.bench import DUT_PORTS
from bench.errors import InputError, Refused
from bench.station.paths import Path

if TYPE_CHECKING:
    from bench.station.station import Station


class Router:
    """Brings the bench to exactly a given set of paths."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._layout = station._layout
        self._interlock = station._interlock
        settings = [path.switches for path in self._layout.paths.values()]
        settings += [position.switches for position in self._layout.positions]
        self._leads_on = ""
        self._parked = {section: 0 for switches in settings for section in switches}

    def connect(self, dut: Dut | None, paths: Sequence[Path]) -> None:
        """Make these paths live for the DUT, and no others that can be broken."""
        layout = self._layout
        if dut is not None:
            self.mount(dut)
        present = self._interlock.switches()
        wanted = present | self._parked | self._settings(dut, paths)
        by_hand = frozenset(path.name for path in paths if path.by_hand)
        other_dut = dut is not None and layout.connected is not None and dut.name != layout.connected.name
        recable = by_hand != (layout.by_hand or frozenset()) or bool(by_hand and other_dut)
        if wanted != present or recable:
            self._interlock.refuse_if_keyed("The paths cannot change")
            self._station._generators_off()
            for trust in self._interlock.trust.values() if recable else ():
                trust.isolation = 0.0
            names = ", ".join(path.name for path in paths)
            self._interlock.approve(f"{names} could not be connected", switches=wanted, by_hand=by_hand)
            if recable:
                self._switch_to(present | self._parked)
                self._recable(dut, [path for path in paths if path.by_hand])
            layout.by_hand = by_hand
            self._switch_to(wanted)
        layout.by_hand, layout.connected = by_hand, dut or layout.connected

    def mount(self, dut: Dut) -> None:
        """Have the DUT put at its position, if another is there."""
        layout = self._layout
        if layout.is_mounted(dut):
            return
        place = layout.place[dut.name]
        leaving = layout.mounted[place]
        number = sum(position.kind == dut.kind for position in layout.positions[:place])
        self._station._controls.restore(leaving)
        self._station.operator.ask(
            "mount",
            f"Take {leaving.name} from {dut.kind} position {number + 1}, and put {dut.name} (serial "
            f"{dut.serial}) there with the same cables.",
            dut=dut.name,
            position=place,
        )
        layout.mounted[place] = dut
        self._station._thermal.moved(leaving)

    def release(self) -> None:
        """Call for the test leads to come off a booster: the building has no coverage until they do."""
        if self._leads_on:
            name, self._leads_on = self._leads_on, ""
            text = f"Take the test leads off {name}, and reconnect its donor and inside antennas."
            self._station.operator.urge("confirm", text)

    def _settings(self, dut: Dut | None, paths: Sequence[Path]) -> dict[str, int]:
        settings = dict(self._layout.position(dut).switches) if dut else {}
        for path in paths:
            for section, position in path.switches.items():
                if settings.setdefault(section, position) != position:
                    raise InputError(
                        f"the paths {', '.join(path.name for path in paths)} cannot be live at once: they "
                        f"need switch {section} at both {settings[section]} and {position}"
                    )
        return settings

    def _recable(self, dut: Dut | None, paths: Sequence[Path]) -> None:
        layout = self._layout
        gone = [
            path
            for path in layout.paths.values()
            if path.name in (layout.by_hand or ()) and path not in paths
        ]
        involved = dut if any(end in DUT_PORTS for path in paths for end in (path.start, path.end)) else None
        lines = [f"Connect {involved.name if involved else 'the bench'} as follows."]
        lines += [f"  Take apart: {path}" for path in gone]
        lines += [
            f"  {'Keep' if path.name in (layout.by_hand or ()) else 'Connect'}: {path}" for path in paths
        ]
        details = [{"from": path.start, "through": list(path.through), "to": path.end} for path in paths]
        if isinstance(dut, Booster):
            self._leads_on = dut.name
        self._station.operator.move("\n".join(lines), details, dut.name if dut else "")

    def _switch_to(self, wanted: dict[str, int]) -> None:
        present = self._interlock.switches()
        for section, position in self._order(present, wanted):
            role, _, letter = section.rpartition(".")
            switch: Any = self._station._rack.drivers[role]
            switch.set(letter, position)

    def _order(self, present: dict[str, int], wanted: dict[str, int]) -> list[tuple[str, int]]:
        """Moves that break before they make, and on the way make no path that nobody asked for."""
        layout, moves = self._layout, []
        expected = {path.name for ends in (present, wanted) for path in layout.live(ends, layout.by_hand)}

        def cost(move: tuple[str, int]) -> tuple[int, bool, int]:
            live = {path.name for path in layout.live(present | dict([move]), layout.by_hand)}
            return len(live - expected), move[1] != wanted[move[0]], len(live)

        while pending := [section for section in wanted if present[section] != wanted[section]]:
            options = [(section, wanted[section]) for section in pending]
            options += [(section, 0) for section in pending if present[section]]
            for move in sorted(options, key=cost):
                if not self._interlock.levels(switches=present | dict([move])).excesses:
                    break
            else:
                raise Refused(
                    f"Switches {', '.join(pending)} cannot be moved in any order without a level above a "
                    "rating on the way. Raise the analyzer's attenuation first"
                )
            moves.append(move)
            present = present | dict([move])
        return moves
