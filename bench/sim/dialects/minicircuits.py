"""Mini-Circuits switch boxes and step attenuators. They are not SCPI: every line gets one reply."""

import re
from typing import Any

from bench.sim.scpi.instrument import Clock, Nameplate
from bench.sim.serve.endpoint import Endpoint


class _Box(Endpoint):
    greeting = b"\n"

    def __init__(self, device: Any, clock: Clock, nameplate: Nameplate) -> None:
        self.device, self.nameplate = device, nameplate

    def answer(self, message: str) -> bytes:
        line = message.strip().upper().removeprefix(":")
        if not line:
            return b""
        model, serial = self.nameplate.model, self.nameplate.serial
        identity = {"MN?": f"MN={model}", "SN?": f"SN={serial}", "FIRMWARE?": "F4"}
        reply = identity.get(line) or ("1" if line.startswith("PWD=") else self.reply(line))
        return f"{reply or f'-99 Unrecognized Command. Model={model} SN={serial}'}\r\n".encode(
            "ascii", "replace"
        )

    def reply(self, line: str) -> str | None:
        raise NotImplementedError


class SwitchBox(_Box):
    """RC-nSPDT, one bit a section, and RC-nSP4T, one nibble a section with one bit a port."""

    def reply(self, line: str) -> str | None:
        positions, spdt = self.device.positions, self.device.throws == 2
        if line == "SWPORT?":
            fields = [p if spdt else (1 << p) >> 1 for p in positions.values()]
            return str(sum(field << (i if spdt else 4 * i) for i, field in enumerate(fields)))
        if found := re.fullmatch(r"SETP=([0-9]{1,3})", line):
            return self._set_all(int(found[1]), 1 if spdt else 4)
        if found := re.fullmatch(r"SET([A-H])=(.*)" if spdt else r"SP4T([A-H]):STATE:(.*)", line):
            if found[1] not in positions or found[2] not in ("01" if spdt else "01234") or len(found[2]) != 1:
                return "0"
            self.device.set(found[1], int(found[2]))
            return "1"
        if not spdt and (found := re.fullmatch(r"SP4T([A-H]):STATE\?", line)) and found[1] in positions:
            return str(positions[found[1]])
        return None

    def _set_all(self, byte: int, width: int) -> str:
        positions = self.device.positions
        fields = {name: byte >> (width * i) & (1 << width) - 1 for i, name in enumerate(positions)}
        if byte > 255 or any(field.bit_count() > 1 for field in fields.values()):
            return "0"
        for name, field in fields.items():
            if positions[name] != field.bit_length():
                self.device.set(name, field.bit_length())
        return "1"

    def power_cycle(self) -> None:
        for name in self.device.positions:
            self.device.set(name, 0)


class StepAttenuator(_Box):
    """RCDAT. A value above the maximum is clamped, and answered with 2."""

    def reply(self, line: str) -> str | None:
        device = self.device
        if line in ("ATT?", "CHAN:1:ATT?"):
            return f"{device.attenuation:.2f}"
        found = re.fullmatch(r"(?:SETATT=|CHAN:1:SETATT:)(.*)", line)
        if not found:
            return None
        if not re.fullmatch(r"[0-9]{1,6}\.?[0-9]*|\.[0-9]+", found[1]):
            return "0"
        asked = round(float(found[1]) / device.step) * device.step
        device.attenuation = min(asked, device.maximum)
        return "2" if asked > device.maximum else "1"

    def power_cycle(self) -> None:
        self.device.reset()
