"""What can go wrong with an instrument. Every failure names the role, the address and the command."""


class InstrumentError(Exception):
    """An instrument could not do what was asked. ``problem`` gives the cause and, where known, the fix."""

    def __init__(self, role: str, address: str, command: str, problem: str) -> None:
        super().__init__(role, address, command, problem)
        self.role = role
        self.address = address
        self.command = command
        self.problem = problem

    def __str__(self) -> str:
        during = f", command '{self.command}'" if self.command else ""
        return f"{self.role} at {self.address}{during}: {self.problem}"


class LinkError(InstrumentError):
    """No trustworthy reply came: the connection is down, or the reply was late, empty, cut or garbled."""


class AddressError(InstrumentError):
    """The address cannot be used on this PC, so trying again will not help."""


class WrongInstrument(InstrumentError):
    """Something answers at the address, but not an instrument that can fill the role."""


class Refused(InstrumentError):
    """The instrument reported an error, or did not take a setting."""


class Unsupported(InstrumentError):
    """This model lacks the capability, option or range. Nothing was changed."""


class NoReading(InstrumentError):
    """The instrument answered, but with no measurement."""


class Overloaded(NoReading):
    """The input is too strong to measure."""


class UnderRange(NoReading):
    """The input is lost in the sensor's noise."""


class NoTrigger(NoReading):
    """An armed acquisition was not triggered in time, and has been cancelled."""


class StateLost(InstrumentError):
    """After a reconnection an output, switch or acquisition was not as it had been left, and stays so."""


class Interrupted(InstrumentError):
    """The instrument was made safe while this operation was under way."""
