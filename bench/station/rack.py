"""The open connections of a bench: its instruments, and the serial ports whose lines control DUTs."""

from __future__ import annotations

import contextlib
import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from bench.errors import BenchError, InputError
from bench.station.safing import SafePlan
from instruments import open_instrument
from instruments.driver import Driver
from instruments.errors import InstrumentError, WrongInstrument
from instruments.link.wire import WireLog
from instruments.operator.remote import RemoteOperator


class Tap:
    """Stands between the drivers and the wire log, and notes which roles have been spoken to."""

    def __init__(self, wire: WireLog | None) -> None:
        self.roles: set[str] = set()
        self._wire = wire

    @contextlib.contextmanager
    def housekeeping(self) -> Iterator[None]:
        """What the station says for its own purposes is no use of an instrument by the step."""
        before = set(self.roles)
        try:
            yield
        finally:
            self.roles &= before

    def note(self, role: str, mark: str, text: str) -> None:
        """As the wire log's."""
        self.roles.add(role)
        if self._wire:
            self._wire.note(role, mark, text)

    def received(self, role: str, data: bytes, block: bool) -> None:
        """As the wire log's."""
        if self._wire:
            self._wire.received(role, data, block)


class Rack:
    """Opens each connection once, when it is first wanted. ``options`` go to ``open_instrument``."""

    def __init__(self, plan: SafePlan, **options: Any) -> None:
        self.drivers: dict[str, Driver[Any]] = {}
        self._plan = plan
        self._options = options
        self._failures: dict[str, InstrumentError] = {}
        self._ports: dict[str, Any] = {}
        self._opening: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def open(self, role: str) -> Driver[Any]:
        """The driver of a role. Another instrument than the bench file names is refused, and left alone."""
        with self._opening[role]:
            if role in self._failures:
                raise self._failures[role]
            if role not in self.drivers:
                try:
                    self.drivers[role] = self._open(role, self._plan.instruments[role])
                except InstrumentError as error:
                    self._failures[role] = error
                    raise
            return self.drivers[role]

    def _open(self, role: str, entry: dict[str, Any]) -> Driver[Any]:
        options = ({"timeout": entry["timeout"]} if entry["timeout"] else {}) | self._options
        driver: Driver[Any] = open_instrument(
            role, entry["kind"], entry["address"], driver=entry["driver"], **options
        )
        for key in ("model", "serial"):
            found = getattr(driver.identity, key)
            if entry[key] and _plain(entry[key]) != _plain(found):
                driver.close()
                raise WrongInstrument(
                    role,
                    entry["address"],
                    "",
                    f"its {key} is {found}, not {entry[key]}; correct the address or "
                    f"instruments.{role}.{key}",
                )
        return driver

    def set_line(self, port: str, line: str, active: bool) -> None:
        """Raise or drop the ``rts`` or ``dtr`` line of a serial port."""
        import serial

        try:
            with self._opening[port]:
                if port not in self._ports:
                    opened = serial.serial_for_url(port, do_not_open=True)
                    opened.rts = opened.dtr = False
                    opened.open()
                    self._ports[port] = opened
            setattr(self._ports[port], line, active)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{port}: the serial port cannot be used ({error}); plug it in, or correct the DUT file's "
                "controls"
            ) from None

    def release_port(self, port: str) -> None:
        """Drop both lines of a serial port."""
        for line in ("rts", "dtr"):
            self.set_line(port, line, False)

    def close(self) -> None:
        """Close every connection."""
        for connection in [*self.drivers.values(), *self._ports.values()]:
            with contextlib.suppress(OSError, InstrumentError):
                connection.close()


def urge_unkey(operator: str | None, dut: str) -> None:
    """Have the operator at an address unkey a transmitter, or raise."""
    request = {"dut": dut, "name": "key", "state": False}
    if not (operator and RemoteOperator(operator).urge("control", f"UNKEY {dut} NOW.", **request)):
        raise BenchError("it is keyed by hand, and nobody has confirmed that it is unkeyed")


def _plain(name: str) -> str:
    return "".join(name.split()).casefold()
