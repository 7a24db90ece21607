"""When two records speak of the same DUT, instrument or site."""

import hashlib
import unicodedata
from collections.abc import Mapping
from typing import Any

Described = Mapping[str, Any]


def folded(text: object) -> str:
    """Text as it is compared: case, spacing and the way an accent was typed do not count."""
    return " ".join(unicodedata.normalize("NFKC", str(text or "")).casefold().split())


def _key(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(folded, parts)).encode(errors="replace")).hexdigest()[:24]


def unit_key(unit: Described) -> str:
    """Stands for a maker, model and serial number; for a unit with no serial, its name and site too."""
    fallback = () if folded(unit.get("serial")) else (unit.get("name"), site_text(unit))
    return _key(unit.get("maker"), unit.get("model"), unit.get("serial"), *fallback)


def unit_text(unit: Described) -> str:
    """As ``Acme B-80, serial 1234``."""
    what = " ".join(str(unit[key]) for key in ("maker", "model") if unit.get(key))
    return ", ".join(filter(None, (what, unit.get("serial") and f"serial {unit['serial']}")))


def site_text(dut: Described) -> str:
    """The name and address of a DUT's site; empty if it has none."""
    site = dut.get("site") or ""
    if isinstance(site, Mapping):
        return ", ".join(str(site[key]) for key in ("name", "address") if site.get(key))
    return str(site)


def site_key(dut: Described) -> str:
    """Stands for a DUT's site; empty if it has none."""
    return _key(site_text(dut)) if site_text(dut) else ""
