"""Loading a DUT file of either kind."""

from pathlib import Path
from typing import Any

from bench.config.booster import Booster
from bench.config.reading import DATA, locate, merge, read_layers, validate
from bench.config.transmitter import Transmitter
from bench.errors import InputError

Dut = Transmitter | Booster
KINDS: dict[str, type[Dut]] = {"transmitter": Transmitter, "booster": Booster}


def load_dut(name: str | Path) -> Dut:
    """The DUT in a file, in ``duts/NAME.toml``, or built in. Its ``spec`` can be loaded from any folder."""
    layers = read_layers(locate(name, "duts"), "duts")
    data = merge(layers)
    kind = data.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        found = "this key is required" if kind is None else f"{kind!r} is not a kind of DUT"
        raise InputError(f'{layers[0].file}: kind: {found}; write kind = "transmitter" or kind = "booster"')
    dut: Dut = validate(KINDS[kind], data, layers)
    namer = next(layer.file for layer in layers if "spec" in layer.data)
    spec = locate(dut.spec, "specs", namer)
    return dut if spec.is_relative_to(DATA) else dut.model_copy(update={"spec": str(spec)})


def dut_from_dump(dump: dict[str, Any]) -> Dut:
    """The DUT that a journal or another process holds."""
    return KINDS[dump["kind"]].model_validate(dump)
