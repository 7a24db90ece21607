"""Habits that a maker's instruments share."""

from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Instrument
from bench.sim.scpi.parser import Command
from bench.sim.scpi.values import quoted


class RohdeSchwarz(Instrument):
    """Errors end with the command that caused them."""

    no_error = '0,"No error"'

    def declare(self) -> None:
        super().declare()
        self.on(":SYSTem:ERRor:ALL?", self._all_errors)
        self.on(":SYSTem:ERRor:COUNt?", lambda: str(len(self.status.errors)))

    def refuse(self, error: ScpiError, command: Command) -> None:
        error.text += f";{command.text[:80]}"
        super().refuse(error, command)

    def describe(self, error: ScpiError) -> str:
        return f"{error.code},{quoted(error.text)}"

    def _all_errors(self) -> str:
        entries = [self.describe(error) for error in self.status.errors]
        self.status.errors.clear()
        return ",".join(entries) or self.no_error


class Rigol(Instrument):
    """Error numbers have no plus sign."""

    no_error = '0,"No error"'

    def describe(self, error: ScpiError) -> str:
        return f"{error.code},{quoted(error.text)}"


class SiglentRf(Instrument):
    """There is no error queue, and a bad value does not even show in ``*ESR?``."""

    no_error = None

    def refuse(self, error: ScpiError, command: Command) -> None:
        if error.code not in (-141, -221, -222, -224):
            self.status.events |= error.event_bit
