"""Mini-Circuits' telnet protocol, which its switches and attenuators share. It is not SCPI."""

from instruments.driver import Driver, State
from instruments.errors import WrongInstrument
from instruments.identity import Identity, ask_twice
from instruments.link import replies
from instruments.link.connection import Link


def identify(link: Link) -> Identity:
    """The model, serial number and firmware."""
    link.termination = b"\r\n"
    model = ask_twice(link, "MN?")
    if not model.startswith("MN="):
        problem = (
            f"the answer '{model[:60]}' is no Mini-Circuits model; check the address (its port is 23), and "
            "that it has no password"
        )
        raise WrongInstrument(link.role, link.address, "MN?", problem)
    serial, firmware = (ask_twice(link, query).rpartition("=")[2] for query in ("SN?", "FIRMWARE?"))
    return Identity("Mini-Circuits", model.removeprefix("MN="), serial, firmware)


class MiniCircuits(Driver[State]):
    """A device that answers every command, settings too."""

    makers = "mini-circuits"
    identify = staticmethod(identify)
    error_check = "none"
    blank_lines = True  # it greets with one

    def _write(self, command: str) -> None:
        # The status says little; the read-back that follows is the check.
        self._ask(command, replies.integer)
