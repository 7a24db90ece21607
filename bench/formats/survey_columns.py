"""What the headings of a survey mean."""

from bench.formats.table import words

FIELDS = (
    *("floor", "sector", "row", "col", "cell", "width", "length", "area"),
    *("critical", "name", "downlink", "uplink", "daq", "date", "calibrated"),
)
UNCLEAR = "unclear"
"""The field of a heading that could hold a reading, but does not say which."""

LEVEL_UNITS = ("dbm", "uv", "mv", "dbuv", "dbmv")
FEET = {"ft": 1.0, "feet": 1.0, "foot": 1.0, "'": 1.0} | dict.fromkeys(
    ("m", "meter", "meters", "metre", "metres"), 1 / 0.3048
)
SQUARE_FEET = {"ft2": 1.0, "sf": 1.0, "sqft": 1.0, "ft": 1.0} | dict.fromkeys(("m2", "sqm", "m"), 0.3048**-2)

_DOWN = {"downlink", "dl", "down", "talkout", "forward", "dwn"}
_UP = {"uplink", "ul", "up", "talkin", "talkback", "reverse"}
_LEVEL = {"level", "lvl", "signal", "strength", "rssi", "rsl", "rss", "power", "reading", "sig", "value"}
_NOT_A_READING = {
    *("snr", "sinr", "ber", "noise", "margin", "limit", "threshold"),
    *("pass", "fail", "ok", "status", "notes", "note", "comment", "comments", "required", "follow"),
}
_BESIDE_A_READING = {"freq", "frequency", "mhz", "channel", "result"}
"""``DL (MHz)`` is no reading, but ``DL 851 MHz (dBm)`` is."""
_FILLER = {
    "grid",
    "no",
    "number",
    "num",
    "nr",
    "id",
    "index",
    "test",
    "the",
    "of",
    "in",
    "y",
    "n",
    "yes",
    "sq",
}
_NAMES = {
    "floor": ("floor", "flr", "fl", "storey", "story", "floor level", "floor name", "building floor"),
    "sector": ("sector", "zone", "section", "sector name"),
    "row": ("row", "r", "cell row"),
    "col": ("col", "column", "c", "cell col", "cell column"),
    "cell": ("cell", "square", "cell ref", "ref"),
    "width": ("width", "w", "wide", "cell width"),
    "length": ("length", "l", "len", "long", "depth", "cell length", "cell depth"),
    "area": ("cell area", "cell size"),
    "name": ("name", "location", "description", "room", "label", "point name", "location name", "area name"),
    "date": ("date", "survey date", "surveyed", "date surveyed", "date tested"),
}
_FIELD_OF = {name: field for field, names in _NAMES.items() for name in names}


def field_of(heading: str) -> str | None:
    """The field that a heading names; ``UNCLEAR`` if it may be a reading; None if it is something else."""
    found = words(heading)
    text = " ".join(found)
    for apart in ("talk out", "talk in", "talk back", "d l", "u l", "d a q"):
        text = f" {text} ".replace(f" {apart} ", f" {apart.replace(' ', '')} ").strip()
    has = set(text.split())
    if has & _NOT_A_READING or (has & _BESIDE_A_READING and not has & {*_LEVEL, *LEVEL_UNITS}):
        return None
    down, up = bool(has & _DOWN), bool(has & _UP)
    if "daq" in has or {"audio", "quality"} <= has:
        return "daq_up" if up and not down else "daq_down" if down and not up else "daq"
    if down != up:
        return "downlink" if down else "uplink"
    if has & {"critical", "crit", "iscritical"}:
        return None if "non" in has else "name" if "name" in has else "critical"
    if has & {"calibrated", "calibration", "cal"}:
        return None if has & {"due", "expires", "expiry", "by", "certificate", "factor"} else "calibrated"
    core = " ".join(word for word in found if word not in _FILLER and word not in {*FEET, *SQUARE_FEET})
    if core in _FIELD_OF:
        return _FIELD_OF[core]
    if core in ("area", "size") and has & set(SQUARE_FEET):
        return "area"
    if text in ("grid", "grid id", "grid no"):
        return "cell"
    # Inbound and outbound swap meanings between fire codes and radio makers.
    return UNCLEAR if down or has & {*_LEVEL, *LEVEL_UNITS, "inbound", "outbound", "rx", "tx"} else None
