"""Choosing a driver from what an instrument says it is."""

import difflib
import functools
import importlib
import time
from collections.abc import Callable
from typing import Any

from instruments.driver import Driver
from instruments.errors import InstrumentError, LinkError, WrongInstrument
from instruments.identity import Identity
from instruments.link.connection import Link
from instruments.link.wire import WireLog

ENTRY_POINTS = "radiobench.drivers"

_BUILT_IN = {
    "analyzer": (
        "keysight:KeysightX",
        "rohde_schwarz:RohdeSchwarzFS",
        "siglent:SiglentSSA",
        "rigol:RigolDSA",
    ),
    "generator": (
        "keysight:KeysightMXG",
        "rohde_schwarz:RohdeSchwarzSM",
        "siglent:SiglentSSG",
        "rigol:RigolDSG",
    ),
    "power_meter": ("keysight:KeysightMeter", "rohde_schwarz:RohdeSchwarzNRP"),
    "supply": ("keysight:KeysightE36300", "rigol:RigolDP800"),
    "load": ("rigol:RigolDL3000", "siglent:SiglentSDL"),
    "chamber": ("watlow:WatlowF4T", "watlow:WatlowF4TCascade"),
    "switch": ("mini_circuits:MiniCircuitsSPDT", "mini_circuits:MiniCircuitsSP4T"),
    "attenuator": ("mini_circuits:MiniCircuitsRCDAT",),
}
KINDS = tuple(_BUILT_IN)

Family = type[Driver[Any]]


def families(kind: str) -> list[Family]:
    """The drivers of a kind: other packages' first, so that they can take over a model, then the built-in."""
    places = (place.split(":") for place in _BUILT_IN[kind])
    built_in = [getattr(importlib.import_module(f"instruments.{kind}.{file}"), name) for file, name in places]
    return [family for family in _plug_ins()[0] if family.kind == kind] + built_in


def open_instrument(
    role: str,
    kind: str,
    address: str,
    *,
    driver: str | Family | None = None,
    timeout: float = 5.0,
    wire: WireLog | None = None,
    on_event: Callable[..., object] | None = None,
    sleep: Callable[[float], object] = time.sleep,
    now: Callable[[], float] = time.monotonic,
) -> Any:
    """Connect to an instrument, changing no setting, and return a driver with the interface of ``kind``.

    ``driver`` names a family, for a model that none recognises. ``timeout`` is the seconds allowed for each
    reply. ``on_event("retry", ...)`` hears of every retry. ``sleep`` and ``now`` are the bench's clock.
    """
    if kind not in _BUILT_IN:
        raise InstrumentError(role, address, "", f"'{kind}' is no kind of instrument; use {', '.join(KINDS)}")
    candidates = families(kind) if driver is None else [_named(role, kind, address, driver)]
    # Two tries fit in the time-out, so that one missing reply does not stop a run at its start.
    link = Link(role, address, timeout=0.45 * timeout, wire=wire)
    silences = 0
    attempt = 0
    try:
        while True:
            started = time.monotonic()
            try:
                identity = _identify(link, candidates)
                family = _choose(link, kind, identity, candidates, named=driver is not None)
                opened = family(link, identity, on_event, sleep, now)
                link.timeout = timeout
                return opened
            except LinkError as error:
                attempt += 1
                silences += time.monotonic() - started >= link.timeout
                if attempt > 3 or silences == 2:
                    raise LinkError(role, address, error.command, _advice(error, kind)) from None
                if on_event is not None:
                    facts = {"command": error.command, "problem": error.problem, "attempt": attempt}
                    on_event("retry", role=role, address=address, **facts)
                time.sleep(0.03 * attempt)
    except BaseException:
        link.close()
        raise


def _advice(error: LinkError, kind: str) -> str:
    if error.problem.startswith("cannot connect"):
        return f"{error.problem}; check that it is switched on, and the address in the bench file"
    if "closed" in error.problem or "lost" in error.problem:
        return f"{error.problem}; close any other program that is connected to it"
    return f"{error.problem}; check that this is the remote-control port of {_a(kind)}"


def _a(kind: str) -> str:
    return ("an " if kind[0] in "aeiou" else "a ") + kind.replace("_", " ")


def _identify(link: Link, candidates: list[Family]) -> Identity:
    """Ask in each way that this kind's drivers know, the built-in way first."""
    ways = list(dict.fromkeys(family.identify for family in reversed(candidates)))
    link.blank_lines = True
    for identify in ways[:-1]:
        try:
            return identify(link)
        except (LinkError, WrongInstrument):
            link.close()
            link.termination = b"\n"
    return ways[-1](link)


def _choose(link: Link, kind: str, identity: Identity, candidates: list[Family], named: bool) -> Family:
    if match := next((family for family in candidates if family.matches(identity)), None):
        return match
    others = (other for other in KINDS if other != kind)
    if really := next((k for k in others if any(family.matches(identity) for family in families(k))), None):
        problem = f"this {identity} is {_a(really)}, not {_a(kind)}; correct the address in the bench file"
    elif named:
        return candidates[0]
    else:
        problem = (
            f"no {kind.replace('_', ' ')} driver knows the {identity}; correct the address or, if it takes "
            f"the same commands, set driver to one of {', '.join(family.name for family in candidates)}"
            + _broken_plug_ins()
        )
    raise WrongInstrument(link.role, link.address, "", problem)


def _named(role: str, kind: str, address: str, driver: str | Family) -> Family:
    known = {family.name: family for family in reversed(families(kind))}
    if not isinstance(driver, str):
        if driver.kind == kind:
            return driver
        driver = driver.name
    if driver.lower() in known:
        return known[driver.lower()]
    nearest = difflib.get_close_matches(driver.lower(), known, n=1) or sorted(known)
    problem = f"there is no {kind.replace('_', ' ')} driver '{driver}'; use {' or '.join(nearest)}"
    raise InstrumentError(role, address, "", problem + _broken_plug_ins())


def _broken_plug_ins() -> str:
    broken = _plug_ins()[1]
    return f" (these drivers could not be loaded: {'; '.join(broken)})" if broken else ""


@functools.cache
def _plug_ins() -> tuple[list[Family], list[str]]:
    """Other packages' drivers, and why any could not be loaded. A broken one stops no other."""
    from importlib.metadata import entry_points

    loaded: list[Family] = []
    broken: list[str] = []
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            family = entry.load()
            declared = all(hasattr(family, field) for field in ("kind", "name", "makers", "models"))
            if not (isinstance(family, type) and issubclass(family, Driver) and declared):
                raise TypeError("not a driver class with a name, makers and models")
            loaded.append(family)
        except Exception as error:
            broken.append(f"{entry.name}, {type(error).__name__}: {error}")
    return loaded, broken
