"""What every instrument on the simulated bench has in common."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from bench.sim.world.figures import maker_of
from bench.sim.world.signals import Field

if TYPE_CHECKING:
    from bench.sim.world.world import World


class Device:
    """An instrument. Its settings are plain attributes, and assigning one acts on the bench."""

    kind: ClassVar[str]
    settings: ClassVar[frozenset[str]] = frozenset()
    """The attributes whose change is followed by `_changed`."""

    vswr = 1.0
    max_input = float("inf")

    def __init__(self, world: World, role: str, entry: Mapping[str, Any]) -> None:
        self._live = False
        self._world = world
        self._entry = entry
        self.role = role
        self.model = str(entry.get("model") or "")
        self.maker = maker_of(self.model)
        self._noise = world.chance.stream(f"{role} noise")
        self._build()
        self._preset()
        self._live = True

    def __setattr__(self, name: str, value: object) -> None:
        acts = name in self.settings and self._live and getattr(self, name) != value
        if acts:
            self._changing()
        object.__setattr__(self, name, value)
        if acts:
            self._changed(name)

    def reset(self) -> None:
        """Return to the preset state, as `*RST` does."""
        self._changing()
        self._live = False
        self._preset()
        self._live = True
        self._changed("")

    def emitted(self) -> Field:
        """What it sends out of its RF port."""
        return Field()

    def state(self) -> dict[str, Any]:
        """The settings that bear on safety."""
        return {}

    def _accuracy(self, name: str, stated: float) -> float:
        """The bench file's figure, else the maker's."""
        given = (self._entry.get("accuracy") or {}).get(name)
        return stated if given is None else float(given)

    def _rating(self, stated: float) -> float:
        given = self._entry.get("max_input")
        return stated if given is None else float(given)

    def _hidden(self, name: str, half_width: float) -> float:
        return self._world.chance.within(f"{self.role} {name}", half_width)

    def _build(self) -> None:
        """Set what no reset changes."""

    def _preset(self) -> None:
        """Set what a reset sets."""

    def _changing(self) -> None:
        """Bring up to date whatever depends on the settings as they were."""

    def _changed(self, name: str) -> None:
        self._world.changed()


class Synthesized(Device):
    """An instrument with a timebase, which may be locked to the bench's reference."""

    reference: str
    """`internal`, `external` or `auto`."""
    _timebase: float

    @property
    def external_in_use(self) -> bool:
        """Whether it runs from the bench's reference."""
        return self.reference != "internal" and self._world.reference_reaches(self.role)

    @property
    def reference_missing(self) -> bool:
        """Whether the external reference is chosen and there is none."""
        return self.reference == "external" and not self.external_in_use

    @property
    def _clock_rate(self) -> float:
        if self.external_in_use:
            return 1 + self._world.reference_error * 1e-6
        return 1 + self._hidden("timebase", self._accuracy("timebase", self._timebase)) * 1e-6
