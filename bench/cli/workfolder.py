"""The files of a new working folder."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

from bench.config.reading import DATA, merge, read_layers
from bench.errors import InputError

_BENCHES = ("lab1", "field1")
_HOW_TO_EDIT = """\
# A simulated bench. To describe your own, copy this file to benches/NAME.toml, and then:
#   - change `name`, and delete the line `simulated = true`;
#   - give each instrument its `address`, and delete the instruments, parts and paths that you lack;
#   - enter the losses, ratings and dates of your own certificates, as calibrated = 2026-03-01.
# `radiobench doctor --bench NAME` checks the result without keying anything.
"""
_PEOPLE = '[laboratory]\nname = ""\naddress = ""\n\n[technician]\nname = ""\nlicence = ""\n'
_SECTIONS = {
    "instruments": "Instruments, by role. The driver is chosen from what each one reports.",
    "reference": "The 10 MHz standard that the instruments are locked to.",
    "wiring": "Cables that carry no RF: the analyzer's trigger, and the transmitter's audio.",
    "positions": "Where DUTs sit, in the order in which they are listed.",
    "parts": "Cables, pads and filters. Uncertainties are expanded, k = 2.",
    "paths": "Runs of parts between two ports. The operator connects those that have no switches.",
}
_ADDRESS = '# address = "TCPIP::HOST::5025::SOCKET"\n'
_PYTEST_INI = "[pytest]\ntestpaths = testplans\n"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_inline(key)} = {_inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[\n" + "".join(f"    {_inline(row)},\n" for row in value) + "]"
    return json.dumps(value, ensure_ascii=False)


def _table(header: str, table: dict[str, Any]) -> str:
    return header + "".join(f"{key} = {_inline(value)}\n" for key, value in table.items())


def one_file(name: str) -> str:
    """A built-in bench and the wiring that it extends, as one file that is easy to edit."""
    data = merge(read_layers(DATA / "benches" / f"{name}.toml", "benches"))
    sections = {section: data.pop(section) for section in _SECTIONS if section in data}
    tables = [_HOW_TO_EDIT, _table("", data), _PEOPLE]
    for section, content in sections.items():
        tables.append(f"# {_SECTIONS[section]}\n")
        if isinstance(content, list):
            tables += [_table(f"[[{section}]]\n", each) for each in content]
        elif all(isinstance(each, dict) for each in content.values()):
            hint = _ADDRESS if section == "instruments" else ""
            tables += [_table(f"[{section}.{key}]\n{hint}", each) for key, each in content.items()]
        else:
            tables.append(_table(f"[{section}]\n", content))
    return "\n".join(tables)


def _contents() -> dict[Path, bytes]:
    plans = Path(str(resources.files("testplans")))
    files = {
        Path("testplans", file.relative_to(plans)): file.read_bytes() for file in sorted(plans.rglob("*.py"))
    }
    files |= {Path("benches", f"{name}.toml"): one_file(name).encode() for name in _BENCHES}
    files |= {
        Path("duts", file.name): file.read_bytes()
        for file in sorted((DATA / "duts").iterdir())
        if file.is_file()
    }
    return files | {Path("pytest.ini"): _PYTEST_INI.encode()}


def write_working_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """Write the files that are missing. Returns those written, and the edited ones that were kept."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    written, kept = [], []
    for name, content in _contents().items():
        file = folder / name
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
            written.append(name)
        elif file.read_bytes() != content:
            kept.append(name)
    return written, kept
