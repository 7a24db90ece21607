"""The files of a new working folder."""

import re
from importlib import resources
from pathlib import Path

from bench.config.reading import DATA, read_layers
from bench.errors import InputError

_BENCHES = ("lab1", "field1")
_HOW_TO_EDIT = """\
# A simulated bench. To describe your own, copy this file to benches/NAME.toml, and then:
#   - change `name`, and delete the line `simulated = true`;
#   - give each instrument its `address`, and delete the instruments, parts and paths that you lack;
#   - enter the losses, ratings and dates of your own certificates, as calibrated = 2026-03-01.
# `radiobench doctor --bench NAME` checks the result without keying anything.

"""
_ADDRESS = '# address = "TCPIP::HOST::5025::SOCKET"\n'
_PYTEST_INI = "[pytest]\ntestpaths = testplans\n"


def one_file(name: str) -> str:
    """A built-in bench and the wiring that it extends, as one file with their comments."""
    top, *others = [
        layer.file.read_text(encoding="utf-8")
        for layer in read_layers(DATA / "benches" / f"{name}.toml", "benches")
    ]
    file_level = re.compile(r"^(extends = (\[[^\]]*\]|.*)|format = \d+)\n", re.MULTILINE)
    text = "\n".join(
        ["format = 1\n" + file_level.sub("", top), *(file_level.sub("", each) for each in others)]
    )
    return _HOW_TO_EDIT + re.sub(r"^(\[instruments\.\w+\].*\n)", rf"\1{_ADDRESS}", text, flags=re.MULTILINE)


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
    """Write the files that are missing. Returns those written, and the user's own that differ and were kept."""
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
