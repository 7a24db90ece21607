"""What every DUT file has, whatever the kind of equipment."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bench.config.fields import FORMAT, Model, PastDate, Text, Vswr


class Control(Model):
    """How a DUT function is switched: a relay of its position, a serial line, or the operator."""

    by: Literal["relay", "serial", "operator"] = "operator"
    name: str | None = None
    port: str | None = None
    line: Literal["rts", "dtr"] = "rts"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.by == "relay" and not self.name:
            raise ValueError('name the relay of the bench position, like name = "ptt"')
        if self.by == "serial" and not self.port:
            raise ValueError('name the serial port, like port = "COM3"')
        return self


class Site(Model):
    """Where the DUT is installed."""

    name: str = ""
    address: str = ""


class Device(Model):
    """A DUT. Maker, model and serial identify it from year to year; ``name`` labels it within a run."""

    format: int = FORMAT
    name: Text
    maker: Text
    model: Text
    serial: Text
    fcc_id: str = ""
    spec: Text
    site: Site = Site()
    customer: str = ""
    received: PastDate | None = None
    notes: str = ""
    settings: dict[str, str] = Field(default_factory=dict)
    controls: dict[str, Control] = Field(default_factory=dict)
    vswr: Vswr = 1.3

    def facts(self, condition: Mapping[str, Any]) -> dict[str, Any]:
        """What a specification's ``when`` and ``relative_to`` may name, under this condition."""
        return dict(self.__dict__)

    def control(self, name: str) -> Control:
        """The named control; the operator, unless the file says otherwise."""
        return self.controls.get(name) or Control()
