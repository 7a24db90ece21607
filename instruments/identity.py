"""Who is at the other end of a link."""

from dataclasses import dataclass

from instruments.errors import WrongInstrument
from instruments.link.connection import Link


@dataclass(frozen=True)
class Identity:
    """An instrument as it describes itself."""

    maker: str
    model: str
    serial: str
    firmware: str

    def __str__(self) -> str:
        return f"{self.maker} {self.model}"


def ask_twice(link: Link, query: str) -> str:
    """A reply that came the same twice, and so was neither garbled nor cut."""
    first, second = link.query(query), link.query(query)
    if first != second:
        raise link.reject(query, f"the reply is garbled ('{first[:60]}', then '{second[:60]}')")
    return first


def identify_scpi(link: Link) -> Identity:
    """The four fields of ``*IDN?``."""
    reply = ask_twice(link, "*IDN?")
    fields = [field.strip().strip('"') for field in reply.split(",", 3)]
    if len(fields) != 4:
        raise WrongInstrument(
            link.role,
            link.address,
            "*IDN?",
            f"the answer '{reply[:60]}' is no SCPI instrument's; check the host and the port",
        )
    maker, model, serial, firmware = fields
    # Rohde & Schwarz put the part number before the serial number.
    return Identity(
        maker, model, serial.rpartition("/")[2] if "schwarz" in maker.lower() else serial, firmware
    )
