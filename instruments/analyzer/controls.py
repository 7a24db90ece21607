"""Setting up an analyzer's input stage, sweeps and captures, whatever its family."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from instruments.analyzer.figures import Figures
from instruments.analyzer.results import AnalyzerState, IQSetup, SweepSetup, Trigger
from instruments.commands import Plain
from instruments.driver import Driver
from instruments.link import replies


class Controls(Driver[AnalyzerState], Figures):
    """The settings behind the analyzer's interface.

    A family's table names these settings: ``attenuation``, ``preamp``, ``reference_level``, ``center``,
    ``span``, ``rbw``, ``vbw``, ``detector``, ``sweep_time``, ``auto_time``, ``trace_mode``, ``averages`` and
    ``trigger``; and, where it has them, ``points`` and ``sweep_type``.
    """

    resets = True
    #: The attenuation in dB after making safe, and until the input is set.
    safe_attenuation = 30.0
    #: The highest reference level is the attenuation plus this, in dBm.
    headroom: ClassVar[float] = -10.0
    #: Settings to make in each mode, after it has been selected.
    sweep_preset: Mapping[str, Plain] = {}

    _input: AnalyzerState | None = None
    _reference_level: float | None = None
    _wanted: SweepSetup | IQSetup | None = None
    _taken: SweepSetup | IQSetup | None = None
    _in_iq = False
    _running = False
    _armed_at: float | None = None

    def _prepare(self) -> None:
        self._in_iq = self._running = False
        self._taken = self._armed_at = None
        super()._prepare()
        self._set_all(self.sweep_preset)
        self._apply_input()

    @property
    def settings(self) -> dict[str, Plain]:
        """What has been set, in plain units, for the record."""
        settings = {name: value for name, value in super().settings.items() if name not in self.sweep_preset}
        if isinstance(self._taken, SweepSetup):
            settings["sweep_time"] = self._taken.sweep_time
        return settings

    def _stage(self) -> AnalyzerState:
        return self._input or AnalyzerState(self.safe_attenuation, False)

    def _highest_level(self) -> float:
        stage = self._stage()
        low, high = self.reference_level_range
        return min(max(stage.attenuation + self.headroom - stage.preamp * self.preamp_gain, low), high)

    def _apply_input(self) -> None:
        stage = self._stage()
        has_preamp = "preamp" in self.capabilities
        # In this order no step is more sensitive than both the old and the new setting.
        changed = has_preamp and not stage.preamp and self._set("preamp", False)
        changed |= self._set("attenuation", stage.attenuation)
        changed |= stage.preamp and self._set("preamp", True)
        if changed:
            self._confirmed.pop("reference_level", None)
        self._apply_reference_level()

    def _apply_reference_level(self) -> None:
        level = self._highest_level() if self._reference_level is None else self._reference_level
        self._set("reference_level", level)

    def _plan(self, wanted: SweepSetup | IQSetup) -> None:
        self._cancel()
        if wanted == self._wanted and self._taken is not None:
            return
        self._wanted, self._taken = wanted, None
        iq = isinstance(wanted, IQSetup)
        if iq != self._in_iq or ("iq" in self.capabilities and "mode" not in self._confirmed):
            self._change_mode(iq)
        self._apply_input()
        self._taken = self._apply_iq(wanted) if isinstance(wanted, IQSetup) else self._apply_sweep(wanted)

    def _change_mode(self, iq: bool) -> None:
        if "mode" in self._confirmed:
            # Each mode has its own input stage, which comes back with it whatever is then at the input.
            if "preamp" in self.capabilities:
                self._set("preamp", False)
            self._set("attenuation", max(self._stage().attenuation, self.safe_attenuation))
        self._confirmed.clear()
        self._select_mode(iq)
        self._in_iq = iq

    def _enter(self, mode: str, command: str) -> None:
        """Select a mode, which may take seconds to load."""
        self._command(command, extra_time=20.0)
        if self._refresh("mode") != mode:
            raise self._refused(command, f"the analyzer is in mode {self._confirmed.pop('mode')!r} instead")

    def _apply_sweep(self, wanted: SweepSetup) -> SweepSetup:
        if "sweep_type" in self.commands:
            self._set("sweep_type", "fft" if wanted.fft else "swept")
        if wanted.trigger.source != self._confirmed.get("trigger"):
            self._set("trigger", "immediate")  # a trigger can forbid the next span or detector
        self._apply_window(wanted.center, wanted.span)
        if "points" in self.capabilities:
            self._set("points", wanted.points)
        self._set_all({"rbw": wanted.rbw, "vbw": wanted.vbw, "detector": wanted.detector})
        self._apply_averaging(wanted)
        self._confirmed.pop("sweep_time", None)  # the instrument moves it with the other settings
        if wanted.sweep_time:
            self._confirmed.pop("auto_time", None)
            self._set(
                "sweep_time", min(max(wanted.sweep_time, self.sweep_time_range[0]), self.sweep_time_range[1])
            )
            seconds = float(self._confirmed["sweep_time"])
        else:
            self._set("auto_time", True)
            seconds = self._held(self.commands["sweep_time"].query, replies.number)
        self._apply_trigger(wanted.trigger)
        taken = self._confirmed
        return replace(
            wanted,
            center=float(taken["center"]),
            span=float(taken["span"]),
            rbw=float(taken["rbw"]),
            vbw=float(taken["vbw"]),
            points=int(taken.get("points", wanted.points)),
            fft=taken.get("sweep_type") == "fft",
            sweep_time=seconds,
            trigger=self._taken_trigger(wanted.trigger),
        )

    def _apply_window(self, center: float, span: float) -> None:
        # The narrower span goes with the move, so that neither edge ever leaves the instrument's range.
        if span < float(self._known("span")):
            if self._set("span", span) and "center" in self._confirmed:
                self._verify("center")
            self._set("center", center)
        else:
            self._set_all({"center": center, "span": span})

    def _apply_averaging(self, wanted: SweepSetup) -> None:
        several = wanted.averages > 1
        self._set("trace_mode", ("max_hold" if wanted.max_hold else "average") if several else "write")
        self._set("averages", wanted.averages)

    def _sweep_setup(self) -> SweepSetup:
        if not isinstance(self._wanted, SweepSetup):
            raise self._unsupported("no sweep is set up; call configure() first")
        if self._taken is None:
            self._plan(self._wanted)
        assert isinstance(self._taken, SweepSetup)
        return self._taken

    def _iq_setup(self) -> IQSetup:
        if not isinstance(self._wanted, IQSetup):
            raise self._unsupported("no capture is set up; call configure_iq() first")
        if self._taken is None:
            self._plan(self._wanted)
        assert isinstance(self._taken, IQSetup)
        return self._taken

    def _setup(self) -> SweepSetup | IQSetup:
        return self._iq_setup() if isinstance(self._wanted, IQSetup) else self._sweep_setup()

    def _make_safe(self) -> None:
        self._input = self._reference_level = self._armed_at = None
        self._confirmed.pop("reference_level", None)
        if "preamp" in self.capabilities:
            self._force("preamp", False)
        self._force("attenuation", self.safe_attenuation)

    def _recover(self, settings: dict[str, Plain]) -> None:
        # The sweep or capture is set up again when it is next needed.
        self._apply_input()

    # What the acquisition and a family fill in.

    @abstractmethod
    def _cancel(self) -> None:
        """End any acquisition that is under way."""

    @abstractmethod
    def _apply_trigger(self, trigger: Trigger) -> None:
        """Set the trigger's source, level, slope and delay."""

    def _taken_trigger(self, trigger: Trigger) -> Trigger:
        """The trigger with the delay that the instrument took."""
        return trigger

    def _select_mode(self, iq: bool) -> None:
        """Enter the I/Q or the spectrum mode, and make its preset. The setting is named ``mode``."""
        raise self._unsupported(f"this {self.identity.model} has no I/Q capture")

    def _apply_iq(self, wanted: IQSetup) -> IQSetup:
        raise self._unsupported(f"this {self.identity.model} has no I/Q capture")
