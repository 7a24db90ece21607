"""Mini-Circuits RC series switch boxes."""

import re
from collections.abc import Mapping

from instruments.link import replies
from instruments.mini_circuits import MiniCircuits
from instruments.switch.interface import Switch


class _Box(MiniCircuits[Mapping[str, int]], Switch):
    def _discover(self) -> None:
        count = re.search(r"-(\d)SP", self.identity.model.upper())
        self.sections = tuple("ABCDEFGH"[: int(count[1]) if count else 1])

    def _mask(self) -> int:
        return self._held("SWPORT?", replies.integer)


class MiniCircuitsSPDT(_Box):
    """Up to eight two-way switches: 0 is port 1, and 1 is port 2."""

    name = "mini-circuits-spdt"
    models = r"(RC|USB)-[1-8]SPDT"
    positions = (0, 1)

    def _move(self, section: str, position: int) -> str:
        command = f"SET{section}={position}"
        self._write(command)
        return command

    def _read_positions(self) -> dict[str, int]:
        mask = self._mask()
        return {section: mask >> bit & 1 for bit, section in enumerate(self.sections)}


class MiniCircuitsSP4T(_Box):
    """One or two four-way switches: 0 is open."""

    name = "mini-circuits-sp4t"
    models = r"(RC|USB)-[12]SP4T"
    positions = (0, 1, 2, 3, 4)

    def _move(self, section: str, position: int) -> str:
        shift = 4 * self.sections.index(section)
        command = f"SETP={self._mask() & ~(15 << shift) | (1 << position >> 1) << shift}"
        self._write(command)
        return command

    def _read_positions(self) -> dict[str, int]:
        mask = self._mask()
        nibbles = {section: mask >> 4 * index & 15 for index, section in enumerate(self.sections)}
        if any(nibble.bit_count() > 1 for nibble in nibbles.values()):
            raise self._link.reject("SWPORT?", f"the reply {mask} puts one switch in two positions")
        return {section: nibble.bit_length() for section, nibble in nibbles.items()}
