"""What supplies and loads share: readings with an error of a fraction plus an offset."""

from instruments.driver import Driver, State


class DCInstrument(Driver[State]):
    """An instrument that measures DC voltage and current."""

    def voltage_error(self, volts: float) -> float:
        """The most by which a reading of this many volts is off: a rectangular half-width."""
        return self.accuracy["voltage"] * abs(volts) + self.accuracy["voltage_offset"]

    def current_error(self, amperes: float) -> float:
        """The most by which a reading of this many amperes is off: a rectangular half-width."""
        return self.accuracy["current"] * abs(amperes) + self.accuracy["current_offset"]
