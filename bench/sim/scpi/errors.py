"""The standard error numbers."""

TEXTS = {
    -101: "Invalid character",
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -110: "Command header error",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -138: "Suffix not allowed",
    -141: "Invalid character data",
    -200: "Execution error",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -231: "Data questionable",
    -241: "Hardware missing",
    -256: "File name not found",
    -300: "Device-specific error",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
}


class ScpiError(Exception):
    """An entry for the error queue. The command that raises it sends no reply."""

    def __init__(self, code: int, detail: str = "") -> None:
        self.code = code
        self.text = ";".join(part for part in (TEXTS.get(code), detail) if part)
        super().__init__(f"{code},{self.text}")

    @property
    def event_bit(self) -> int:
        """The bit that this class of error sets in the standard event register."""
        return {1: 32, 2: 16, 4: 4}.get(-self.code // 100, 8)
