"""What every step attenuator does. Accuracy: ``level`` in dB."""

import math
from collections.abc import Callable, Iterator

from instruments.driver import Driver, operation
from instruments.units import Value


class Attenuator(Driver[float]):
    """A programmable attenuator. Its state is the setting in dB, on top of its insertion loss."""

    kind = "attenuator"

    frequency_range: tuple[float, float]
    max_attenuation: float
    step: float
    #: The damage level in dBm.
    max_input: float

    @operation
    def set_attenuation(self, attenuation: Value) -> float:
        """Set the attenuation, rounded up to a step, if the interlock allows it. Returns the setting."""
        wanted = self._within("attenuation", attenuation, "dB", (0.0, self.max_attenuation))
        setting = math.ceil(wanted / self.step - 1e-9) * self.step
        self._guard(setting)
        self._set("attenuation", setting, always=True)
        return setting

    @property
    def state(self) -> float:
        """The setting."""
        return float(self._known("attenuation"))

    def _make_safe(self) -> None:
        self._force("attenuation", self.max_attenuation)

    def _recover(self, settings: dict[str, float | int | bool | str]) -> None:
        if "attenuation" in settings:
            self.set_attenuation(float(settings["attenuation"]))

    def _checks(self) -> Iterator[Callable[[], object]]:
        yield lambda: self.set_attenuation(self.max_attenuation)
