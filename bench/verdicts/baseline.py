"""A booster's gains at acceptance, against which each annual test is judged."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

SAME_CHANNEL_HZ = 100.0  # far inside the narrowest channel step, 3.125 kHz


@dataclass(frozen=True)
class BaselineGain:
    """The gain in one direction on one channel: Hz, dB, and an expanded uncertainty (k = 2).

    ``level`` is the input level in dBm, unknown for most figures entered from paper.
    """

    direction: str
    frequency: float
    gain: float
    uncertainty: float
    level: float | None = None


@dataclass(frozen=True)
class Baseline:
    """The original gains of the DUT with this maker, model and serial number.

    ``date`` is the ISO day of the measurement and ``run`` the id of the record that holds it.
    ``settings`` are the DUT's control settings on that day. ``entered`` marks figures typed in from paper.
    """

    maker: str
    model: str
    serial: str
    gains: tuple[BaselineGain, ...]
    date: str = ""
    run: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    entered: bool = False
    simulated: bool = False
    reason: str = ""

    def find(self, direction: str, frequency: float) -> BaselineGain | None:
        """The original gain on this channel, if the baseline has the channel."""
        for gain in self.gains:
            if gain.direction == direction and abs(gain.frequency - frequency) <= SAME_CHANNEL_HZ:
                return gain
        return None

    def changed_settings(self, today: Mapping[str, Any]) -> list[str]:
        """Each control setting that differs from the baseline's, in words."""
        if self.entered and not self.settings:
            return []
        return [
            f"{name} was {self.settings.get(name, 'not stated')}, is {today.get(name, 'not stated')}"
            for name in sorted({*self.settings, *today})
            if self.settings.get(name) != today.get(name)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The stored form."""
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Baseline":
        """The inverse of ``to_dict``."""
        return cls(**{**stored, "gains": tuple(BaselineGain(**gain) for gain in stored["gains"])})
