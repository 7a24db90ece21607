"""What every switch box does. Position 0 is parked: an SPDT's first port, an SP4T open, a relay off."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from instruments.commands import Plain
from instruments.driver import SAFE_TIMEOUT, Driver, operation, reading_only
from instruments.errors import StateLost


class Switch(Driver[Mapping[str, int]]):
    """A box of switches or relays, whose sections are named A, B and so on."""

    kind = "switch"

    sections: tuple[str, ...]
    #: What each section can be set to.
    positions: tuple[int, ...]
    #: The power in dBm that a section carries while it does not move.
    max_input: float = 40.0
    #: Seconds for the contacts to settle.
    switching_time: float = 0.025

    @operation
    def set(self, section: str, position: int) -> None:
        """Move one section, if the interlock allows it."""
        self.set_many({section: position})

    @operation
    def set_many(self, positions: Mapping[str, int]) -> None:
        """Move sections in the order given. The interlock sees each step that changes something."""
        for section, position in positions.items():
            self._one_of("section", section, self.sections)
            self._one_of(f"position of section {section}", position, self.positions)
        present = self.read()
        moves = {section: int(to) for section, to in positions.items() if present[section] != to}
        for section, position in moves.items():
            self._guard({**self.state, section: position})
            self._move_and_check(section, position)
        if moves:
            self._sleep(self.switching_time)

    @reading_only
    def read(self) -> dict[str, int]:
        """Ask the instrument for every section's position."""
        found = self._read_positions()
        self._confirmed.update(found)
        return found

    @property
    def state(self) -> Mapping[str, int]:
        """Every section's position."""
        if any(section not in self._confirmed for section in self.sections):
            self.read()
        return {section: int(self._confirmed[section]) for section in self.sections}

    @property
    def settings(self) -> dict[str, Plain]:
        """Every known position."""
        return dict(sorted(self._confirmed.items()))

    def make_safe(self, timeout: float = SAFE_TIMEOUT, sections: Iterable[str] | None = None) -> None:
        """Park these sections, by default all, without asking the interlock.

        Park a relay that keys a transmitter first, and by itself: the others may carry its power.
        """
        chosen = self.sections if sections is None else tuple(sections)
        for section in chosen:
            self._one_of("section", section, self.sections)
        self._urgently(lambda switch: switch._park(chosen), timeout)

    def _make_safe(self) -> None:
        self._park(self.sections)

    def _park(self, sections: tuple[str, ...]) -> None:
        present = self._read_positions()
        for section in sections:
            self._confirmed[section] = present[section]
            if present[section]:
                self._move_and_check(section, 0)

    def _move_and_check(self, section: str, position: int) -> None:
        self._confirmed.pop(section, None)
        command = self._move(section, position)
        found = self._read_positions()[section]
        self._confirmed[section] = found
        if found != position:
            raise self._refused(command, f"section {section} is at {found}, not {position}; check the switch")

    def _restore(self) -> None:
        # Moving one back could key a transmitter or switch its power, so that is left to the caller.
        expected = dict(self._confirmed)
        found = self.read()
        if moved := [section for section in sorted(expected) if found[section] != expected[section]]:
            raise StateLost(
                self.role,
                self.address,
                "",
                f"section {', '.join(moved)} moved while the link was down; check the switch's power",
            )

    def _checks(self) -> Iterator[Callable[[], object]]:
        @operation
        def resend(self: Switch, section: str) -> None:
            self._move_and_check(section, self.read()[section])

        for section in self.sections:
            yield partial(resend, self, section)

    @abstractmethod
    def _move(self, section: str, position: int) -> str:
        """Send the command that moves one section, and return it."""

    @abstractmethod
    def _read_positions(self) -> dict[str, int]:
        """Every section's position, from the instrument."""
