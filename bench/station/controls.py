"""Working a DUT's controls, its key among them: by a relay, a serial line or the operator."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from bench.config import Dut, Transmitter
from bench.errors import BenchError, InputError, Refused
from bench.station.keying import Key
from bench.station.signals import shielded, stop_cause
from instruments.errors import InstrumentError
from instruments.units import show

if TYPE_CHECKING:
    from bench.station.station import Station

#: Controls that are on in a DUT's normal state. A relay or line is active to turn these off.
_NORMALLY_ON = ("ac_power", "antenna", "charger", "squelch")
#: Controls that are pressed and let go.
_MOMENTARY = ("reset",)
_PRESS_S = 0.5
#: How to ask for a control to be turned on, and off.
_REQUESTS = {
    "ac_power": ("Restore the AC power of {}.", "Switch off the AC power of {}, leaving it on its battery."),
    "antenna": ("Reconnect the antenna of {}.", "Disconnect the antenna of {} at its supervised port."),
    "charger": ("Reconnect the battery charger of {}.", "Disconnect the battery charger of {}."),
    "amplifier_fault": (
        "Cause an amplifier fault in {}, as its manual describes.",
        "Clear the amplifier fault of {}.",
    ),
    "low_battery": (
        "Make {} see a low battery, as its manual describes.",
        "Let {} see its charged battery again.",
    ),
}


class Controls:
    """Remembers which controls are away from their normal state, to ask for nothing twice and to undo it."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._layout = station._layout
        self._keys = station._keys
        self._changed: dict[tuple[str, str], tuple[Dut, bool | str]] = {}

    def set(self, dut: Dut, name: str, state: bool | str, text: str = "") -> None:
        """Put a control in a state."""
        if name == "key":
            if not isinstance(dut, Transmitter):
                raise InputError(f"{dut.name} is not a transmitter, so it has no key")
            (self._key if state else self._unkey)(dut)
            return
        self._station._router.mount(dut)
        normal = name in _NORMALLY_ON
        if name in _MOMENTARY:
            self._work(dut, name, True, text)
            if self._layout.control(dut, name).by != "operator":
                self._station.clock.sleep(_PRESS_S)
                self._work(dut, name, False)
        elif state != self._changed.get((dut.name, name), (dut, normal))[1]:
            self._work(dut, name, state, text)
            self._changed[dut.name, name] = (dut, state)
            if state == normal:
                del self._changed[dut.name, name]

    def restore(self, only: Dut | None = None, urgently: bool = False) -> None:
        """Put controls back to normal. ``urgently`` waits for nobody, and leaves the relays to be parked."""
        for (_, name), (dut, _) in list(self._changed.items()):
            normal = name in _NORMALLY_ON
            if only is not None and dut.name != only.name:
                continue
            by = self._layout.control(dut, name).by
            if urgently and by == "operator":
                text = _request(dut, name, normal)
                self._station.operator.urge("control", text, dut=dut.name, name=name, state=normal)
            elif not urgently or by == "serial":
                self._work(dut, name, normal)
            del self._changed[dut.name, name]

    def keyed(self) -> list[Transmitter]:
        """The transmitters that are, or may be, keyed."""
        for key in self._keys.held():
            if key.releasing and self._reads_open(key):
                self._keys.forget(key)
        return [key.dut for key in self._keys.held()]

    @contextlib.contextmanager
    def while_keyed(self, dut: Transmitter) -> Iterator[None]:
        """Key for the length of a block. Inside another such block, leave the keying to that one."""
        if any(each.name == dut.name for each in self.keyed()):
            yield
            return
        try:
            self._key(dut)
            yield
            self.allowance()
        finally:
            self._unkey(dut)
        self._station.check()

    def allowance(self) -> float:
        """How long the bench may wait now. A transmitter whose time is up is unkeyed, with an error."""
        self._station.check()
        self.keyed()
        if (left := self._keys.bench_time_left()) <= 1e-6:
            self.time_out(min(self._keys.held(), key=lambda key: key.bench_deadline))
            self._station.check()
        return left

    def time_out(self, key: Key) -> None:
        """Unkey everything, from any thread, because this key has been held for too long."""
        if key.relay and self._reads_open(key):
            self._keys.forget(key)
            return
        self._station._trip = _overdue(key)
        self._station._secure("the longest keyed time was reached", only=self._station._keyers())

    def note_overdue(self) -> None:
        """Spoil the step if a key has been held too long: the guardian may have opened it meanwhile."""
        for key in self._keys.held():
            if key.wall_deadline < time.monotonic() and not (key.relay and self._reads_open(key)):
                self._station._trip = _overdue(key)

    def by_hand(self) -> dict[str, Callable[[], None]]:
        """For each transmitter keyed by hand, a call to have it unkeyed, which raises unless confirmed."""
        return {key.dut.name: partial(self._urge_unkey, key.dut) for key in self._keys.held() if key.by_hand}

    def _urge_unkey(self, dut: Transmitter) -> None:
        text = f"UNKEY {dut.name} NOW."
        if not self._station.operator.urge("control", text, dut=dut.name, name="key", state=False):
            raise BenchError("it was keyed by hand; unkey it")

    def _reads_open(self, key: Key) -> bool:
        role, _, letter = key.relay.rpartition(".")
        return self._station._rack.drivers[role].settings.get(letter) == 0

    def _key(self, dut: Transmitter) -> None:
        control = self._layout.control(dut, "key")
        self._station._interlock.approve_key(dut)
        if control.by == "operator" and not self._station.operator.present:
            self._work(dut, "key", True)  # raises, and says why
        if control.by != "relay":  # a relay is noted by the interlock, whoever closes it
            self._keys.note(dut, port=control.port or "" if control.by == "serial" else "")
        self._work(
            dut,
            "key",
            True,
            f"Key {dut.name}, and keep it keyed until told (at most {show(dut.max_keyed, 's')}).",
        )

    def _unkey(self, dut: Transmitter) -> None:
        key = next((key for key in self._keys.held() if key.dut.name == dut.name), None)
        if key is None:
            return
        if key.by_hand and not stop_cause():
            self._work(dut, "key", False, f"Unkey {dut.name}.")
        elif key.by_hand:
            self._station._secure("stopping", only=())
            return
        else:
            with shielded():
                try:
                    self._work(dut, "key", False)
                except InstrumentError:
                    self._station._secure("a relay did not open", only=self._station._keyers())
                    raise
                self._keys.forget(key)
        self._keys.forget(key)

    def _work(self, dut: Dut, name: str, state: bool | str, text: str = "") -> None:
        control = self._layout.control(dut, name)
        active = bool(state) != (name in _NORMALLY_ON)
        if control.by == "relay":
            role, _, letter = self._layout.position(dut).relays[control.name or ""].rpartition(".")
            switch: Any = self._station._rack.drivers[role]
            switch.set(letter, int(active))
        elif control.by == "serial":
            self._station._rack.set_line(control.port or "", control.line, active)
        else:
            text = text or _request(dut, name, state)
            self._station.operator.ask("control", text, dut=dut.name, name=name, state=state)


def _overdue(key: Key) -> Refused:
    return Refused(
        f"{key.dut.name} was unkeyed because it reached its longest keyed time, "
        f"{show(key.dut.max_keyed, 's')}. Key it for shorter spells, or raise max_keyed in its file if it is "
        "rated for more"
    )


def _request(dut: Dut, name: str, state: bool | str) -> str:
    if name in _MOMENTARY:
        return f"{name.capitalize()} {dut.name}."
    if name in _REQUESTS and isinstance(state, bool):
        return _REQUESTS[name][not state].format(dut.name)
    control = name.replace("_", " ")
    if isinstance(state, str):
        return f"Set the {control} of {dut.name} to {state}."
    return f"Turn the {control} of {dut.name} {'on' if state else 'off'}."
