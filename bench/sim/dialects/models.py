"""Which dialect each model speaks."""

import importlib
import re
import zlib
from collections.abc import Mapping
from typing import Any

from bench.sim.scpi.instrument import Clock, Nameplate
from bench.sim.serve.endpoint import Endpoint

FAMILIES = {
    "analyzer": (
        (r"N90[0-4]0[AB]", "analyzers.keysight.XSeries", "N9020B"),
        (r"FS[VW]|FPL", "analyzers.rohde_schwarz.Fsx", "FSV3007"),
        (r"SSA3|SVA1", "analyzers.siglent.Ssa", "SSA3032X Plus"),
        (r"DSA8", "analyzers.rigol.Dsa", "DSA815"),
    ),
    "generator": (
        (r"N51[78][1-3][AB]", "generators.keysight.Mxg", "N5181B"),
        (r"SM(A|B|BV)100", "generators.rohde_schwarz.Smb", "SMB100A"),
        (r"SSG3", "generators.siglent.Ssg", "SSG3032X"),
        (r"DSG8", "generators.rigol.Dsg", "DSG830"),
    ),
    "power_meter": (
        (r"N191[1-4]A|U2\d{3}|E4418", "meters.KeysightMeter", "N1913A"),
        (r"NRP\d+[ST]", "meters.Nrp", "NRP18SN"),
    ),
    "supply": ((r"E363", "supplies.E36300", "E36312A"), (r"DP8", "supplies.Dp800", "DP832")),
    "load": ((r"DL30", "loads.Dl3000", "DL3031A"), (r"SDL10", "loads.Sdl1000", "SDL1020X")),
    "chamber": ((r"F4T", "watlow.F4t", "F4T"),),
    "switch": ((r"RC-([1-8]SPDT|[12]SP4T)", "minicircuits.SwitchBox", "RC-8SPDT-A18, RC-2SP4T-A18"),),
    "attenuator": ((r"RCDAT", "minicircuits.StepAttenuator", "RCDAT-6000-90"),),
}
"""For each kind: how a model's name starts, its dialect, and an example."""


def build(role: str, entry: Mapping[str, Any], device: Any, clock: Clock, lacks: frozenset[str]) -> Endpoint:
    """The instrument for one entry of a bench file; a ValueError if its model is not simulated."""
    model, families = entry.get("model") or "", FAMILIES[entry["kind"]]
    name = next((name for start, name, _ in families if re.match(start, model)), None)
    if name is None:
        examples = ", ".join(example for _, _, example in families)
        raise ValueError(
            f"instruments.{role}.model: the simulator has no {entry['kind'].replace('_', ' ')} {model!r}. "
            f"Use a model such as {examples}"
        )
    module, _, dialect = name.rpartition(".")
    serial = entry.get("serial") or ""
    if not serial.startswith("SIM"):
        serial = f"SIM{zlib.crc32(f'{role} {model}'.encode()) % 10**7:07d}"
    maker = getattr(importlib.import_module(f"{__package__}.{module}"), dialect)
    options = getattr(maker, "options", ()) + getattr(maker, "unlisted_options", ())
    if unknown := sorted(lacks - set(options)):
        raise ValueError(
            f"{role}.lacks: {model} has no option {unknown[0]}. It has {', '.join(options) or 'none'}"
        )
    instrument: Endpoint = maker(device, clock, Nameplate(model, serial, lacks))
    return instrument
