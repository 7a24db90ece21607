"""Touchstone files, versions 1 and 2. scikit-rf reads them once they have been checked line by line."""

import io
import itertools
import math
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.numbers import FREQUENCY_UNITS, tidy
from bench.formats.text import lines, quoted, read_text

Floats = NDArray[np.float64]
PORT_LIMIT = 32

_OPTION_WORD = r"(?:[kmg]?hz|dbm|[syzgh]|db|ma|ri|r(?:\s*[0-9.,+e]+)+)"
_OPTIONS = re.compile(rf"#(?:\s*{_OPTION_WORD}(?=\s|$)){{0,4}}\s*", re.IGNORECASE)


class NotAFrequencySweep(InputError):
    """A Touchstone file whose first column is power. ``facts`` holds what could be read."""

    def __init__(self, message: str, facts: dict[str, object]) -> None:
        super().__init__(message)
        self.facts = facts


@dataclass(frozen=True)
class Network:
    """S-parameters against frequency. Ports count from 1, so ``db(2, 1)`` is S21."""

    source: str
    option_line: str
    frequency_hz: Floats
    s: NDArray[np.complex128]
    reference_ohm: tuple[float, ...]
    noise_rows: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def db(self, to: int, source: int) -> Floats:
        """A parameter's magnitude in dB, as the file has it."""
        return _db(self.s[:, to - 1, source - 1])

    def loss_db(self) -> Floats:
        """The loss from port 1 to port 2 in a 50 Ω system."""
        if self.ports != 2:
            raise InputError(f"{self.source}: a loss needs a two-port file, and this has {self.ports}")
        return -_db(self._at_50_ohm()[:, 1, 0])

    def reflection(self, port: int = 1) -> Floats:
        """The magnitude of a port's reflection in a 50 Ω system."""
        return np.abs(self._at_50_ohm()[:, port - 1, port - 1])

    def vswr(self, port: int = 1) -> Floats:
        """A port's VSWR in a 50 Ω system: infinite, never negative, where the reflection is 1 or more."""
        reflection = self.reflection(port)
        with np.errstate(divide="ignore"):
            return np.where(reflection < 1, (1 + reflection) / (1 - reflection), np.inf)

    def group_delay_s(self) -> Floats:
        """The group delay of S21; it needs two points or more."""
        phase = np.unwrap(np.angle(self.s[:, 1, 0]))
        return np.asarray(-np.gradient(phase) / np.gradient(self.frequency_hz) / (2 * np.pi))

    def _at_50_ohm(self) -> NDArray[np.complex128]:
        if set(self.reference_ohm) == {50.0}:
            return self.s
        from skrf.network import renormalize_s

        return np.asarray(renormalize_s(self.s, np.tile(self.reference_ohm, (len(self.s), 1)), 50.0))


def _db(values: NDArray[np.complex128]) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(values), 1e-20)))


def is_touchstone(text: str) -> bool:
    """Whether the first line that is not a comment is an option line or a version keyword."""
    content = filter(None, (tidy(line.partition("!")[0][:200]) for line in lines(text)))
    first = next(content, "")
    if first == "#":  # every default, or an empty comment in some other file
        return bool(re.fullmatch(r"[0-9.eE+-]+( [0-9.eE+-]+){2,}", next(content, "")))
    return first.lower().startswith("[version]") or bool(_OPTIONS.fullmatch(first))


def read_touchstone(path: str | os.PathLike[str]) -> Network:
    """Read a Touchstone file, whatever its name."""
    return parse_touchstone(read_text(path), Path(path))


def parse_touchstone(text: str, path: Path) -> Network:
    """The network in a Touchstone file's text."""
    options, rows, body = _scan(text, path)
    option_line = "# " + " ".join(options)
    if options[0] == "DBM":
        raise NotAFrequencySweep(
            f"{path}: this is a power sweep (its option line says dBm), not a frequency sweep; "
            "save a sweep against frequency",
            {
                "option_line": option_line,
                "points": len(rows),
                "is_frequency_sweep": False,
                "first_dbm": rows[0][1],
                "last_dbm": rows[-1][1],
            },
        )
    version_2 = body[0].lower().startswith("[version]")
    stream = io.StringIO("\n".join(option_line if line == "#" else line for line in body) + "\n")
    stream.name = "network.ts" if version_2 else f"network.s{_ports(rows, path)}p"
    from skrf.io.touchstone import Touchstone  # never skrf.Network, which tries to unpickle a file

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            parsed = Touchstone(stream)
        frequency, s = (np.asarray(array) for array in parsed.get_sparameter_arrays())
        reference = tuple(float(z.real) for z in np.asarray(parsed.z0)[0])
    except Exception as error:  # the parser has no error class of its own
        raise InputError(f"{path}: the data do not fit the Touchstone keywords ({error})") from None
    declared = re.search(r"(?im)^\s*\[number of frequencies\]\s*(\d{1,9})", text)
    if declared and int(declared[1]) != len(frequency):
        raise InputError(f"{path}: {len(frequency)} of {declared[1]} frequencies; the file is cut short")
    if not ((np.abs(s) < 1e15).all() and (frequency < 1e15).all() and min(reference) > 0):
        raise InputError(f"{path}: it holds values that no network can have")
    if frequency[0] < 0 or (np.diff(frequency) <= 0).any():
        raise InputError(f"{path}: the frequencies do not rise from row to row")
    off = re.findall(r"(S\d\d)\(\s*OFF", "".join(re.findall(r"(?im)^!\s*correction.*", text)))
    return Network(
        str(path),
        option_line,
        np.round(frequency, 4),  # GHz times 1e9 would otherwise miss the end of the range by a rounding
        s,
        reference,
        0 if parsed.noise is None else len(parsed.noise),
        (f"the analyzer's correction was off for {', '.join(off)}",) if off else (),
    )


def _scan(text: str, path: Path) -> tuple[list[str], list[tuple[int, float, int]], list[str]]:
    """The options in their standard order, each data row's (line, first number, count), and clean lines."""
    options: list[str] = []
    rows, body = [], []
    information = False
    for number, line in enumerate(lines(text), 1):
        line = tidy(line.partition("!")[0])
        keyword = line.lower()
        if information or keyword.startswith("[begin information]"):
            information = not keyword.startswith("[end information]")
        elif line.startswith("#"):
            if not options:  # the standard ignores later option lines
                options = _options(line, f"{path}, line {number}")
                body.append("#")
        elif line.startswith("["):
            ports = re.match(r"\[number of ports\]\s*(\d{1,9})", keyword)
            if ports and int(ports[1]) > PORT_LIMIT:
                raise InputError(f"{path}: more than the limit of {PORT_LIMIT} ports")
            body.append(line)
        elif line:
            if not options:
                raise InputError(f"{path}, line {number}: no option line such as '# MHz S DB R 50' above it")
            cells = line.replace(",", " " if "." in line else ".").split()
            if options[2] == "DB":  # simulators write a perfect match as -inf
                cells[1:] = ["-400" if cell.lower() == "-inf" else cell for cell in cells[1:]]
            try:
                values = [float(cell) for cell in cells]
                if not values or not math.isfinite(sum(values)) or "_" in line:
                    raise ValueError
            except ValueError:
                raise InputError(f"{path}, line {number}: {quoted(line)} is not a row of numbers") from None
            rows.append((number, values[0], len(values)))
            body.append(" ".join(cells))
    if not rows:
        raise InputError(f"{path}: this Touchstone file has no data")
    return options, rows, body


def _options(line: str, where: str) -> list[str]:
    if len(line) > 200 or not _OPTIONS.fullmatch(line):
        raise InputError(f"{where}: {quoted(line)} is not an option line such as '# MHz S DB R 50'")
    found = re.findall(r"[A-Z]+|[0-9.+][0-9.+E]*", line.upper().replace(",", "."))
    kinds = (
        (*(unit.upper() for unit in FREQUENCY_UNITS), "DBM"),
        tuple("SYZGH"),
        ("DB", "MA", "RI"),
    )
    options = []
    for kind, default in zip(kinds, ("GHZ", "S", "MA"), strict=True):
        given = [word for word in found if word in kind]
        if len(given) > 1:
            raise InputError(f"{where}: the option line says both {given[0]} and {given[1]}")
        options.append(given[0] if given else default)
    try:
        (ohms,) = {float(word) for word in found if not word.isalpha()} or {50.0}
    except ValueError:
        raise InputError(f"{where}: the option line must give one reference impedance") from None
    return [*options, "R", f"{ohms:g}"]


def _ports(rows: list[tuple[int, float, int]], path: Path) -> int:
    """The number of ports that the rows show, with every frequency's values complete."""
    groups: list[tuple[int, float, int]] = []
    for line, first, count in rows:
        if count % 2 or not groups:  # only a row that starts with its frequency has an odd count
            groups.append((line, first, count))
        else:
            groups[-1] = (*groups[-1][:2], groups[-1][2] + count)
    size = groups[0][2]
    ports = math.isqrt(size // 2)
    named = re.fullmatch(r"\.[syzgh](\d+)p", path.suffix.lower())
    if not 0 < ports <= PORT_LIMIT or 2 * ports**2 + 1 != size or (named and int(named[1]) != ports):
        raise InputError(f"{path}, line {groups[0][0]}: {size} numbers do not fit this file's ports")
    expected = size
    for (_, before, _), (line, frequency, count) in itertools.pairwise(groups):
        if frequency <= before:
            if not (ports == 2 and expected == size and count == 5 and frequency < before):
                raise InputError(f"{path}, line {line}: the frequency does not rise")
            expected = 5  # the noise block
        if count != expected:
            raise InputError(
                f"{path}, line {line}: {count} numbers where {expected} belong; is it cut short?"
            )
    return ports
