"""Chambers with a Watlow F4T controller."""

import time

from instruments.chamber.interface import Chamber
from instruments.commands import exact
from instruments.errors import NoReading
from instruments.link import replies

_UNIT = ":UNIT:TEMPERATURE"
_RESOLUTION = 0.06


class WatlowF4T(Chamber):
    """An F4T whose first loop is the temperature. It has no error queue, and early firmware only knows °F."""

    name = "watlow-f4t"
    makers = "watlow"
    models = "F4T"
    error_check = "none"
    blank_lines = True
    accuracy = {"temperature": 0.5}

    loop = ":SOURCE:CLOOP1"
    air_query = ":SOURCE:CLOOP1:PVALUE?"
    sensor_query = ":SOURCE:CLOOP1:ERROR?"

    def _go_to(self, celsius: float) -> None:
        # A set point that is approached by a ramp reads back as the ramp's present value.
        before = self._set_point()
        command = self._send_set_point(celsius)
        for pause in (0.0, 0.25, 1.0, 5.0):
            if pause:
                self._send_set_point(celsius)
                self._sleep(pause)
            left = abs(self._set_point() - celsius)
            if left <= _RESOLUTION or left < abs(before - celsius) - _RESOLUTION:
                return
        raise self._refused(command, "the set point did not move; check the controller's limits and its lock")

    def _make_safe(self) -> None:
        self._target = None
        command = self._send_set_point(self.ambient)
        for pause in (0.0, 0.25, 0.25, 0.5):
            time.sleep(pause)
            if abs(self._set_point() - self.ambient) <= _RESOLUTION:
                self._target = self.ambient
                return
            if pause:  # a ramp is in the way
                self._link.write(f"{self.loop}:RACTION OFF")
                self._send_set_point(self.ambient)
        raise self._refused(command, "the set point did not go to ambient; set the chamber by hand")

    def _send_set_point(self, celsius: float) -> str:
        value = celsius * 1.8 + 32 if self._fahrenheit() else celsius
        command = f"{self.loop}:SPOINT {exact(round(value, 2))}"
        self._link.write(command)
        return command

    def _set_point(self) -> float:
        return self._celsius(f"{self.loop}:SPOINT?")

    def _air(self) -> float:
        if self.sensor_query and self._held(self.sensor_query, str).upper() != "NONE":
            problem = "the controller reports a sensor fault; have the chamber checked"
            raise NoReading(self.role, self.address, self.sensor_query, problem)
        return self._celsius(self.air_query)

    def _celsius(self, query: str) -> float:
        fahrenheit = self._fahrenheit()
        value = self._measure(query, 0.02)
        return (value - 32) / 1.8 if fahrenheit else value

    def _fahrenheit(self) -> bool:
        """Asked every time, and never set: a restart or another program may change it."""
        if _before_units(self.identity.firmware):
            return True
        return self._held(f"{_UNIT}?", _is_fahrenheit)


class WatlowF4TCascade(WatlowF4T):
    """An F4T that controls the part's temperature through the air's. It must be chosen by name."""

    name = "watlow-f4t-cascade"
    loop = ":SOURCE:CASCADE1"
    air_query = ":SOURCE:CASCADE1:OUTER:PVALUE?"
    sensor_query = ""


def _is_fahrenheit(reply: str) -> bool:
    if reply.upper() not in ("C", "F"):
        raise ValueError("neither C nor F")
    return reply.upper() == "F"


def _before_units(firmware: str) -> bool:
    """Firmware before 4.05 has no unit command."""
    try:
        return replies.number(".".join(firmware.replace(":", ".").split(".")[:2])) < 4.05
    except ValueError:
        return False
