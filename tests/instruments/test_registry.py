"""Choosing a driver, and adding one."""

import re
from pathlib import Path

import pytest

from instruments import open_instrument, registry
from instruments.errors import InstrumentError, WrongInstrument
from instruments.identity import Identity
from tests.instruments.scripted import Echoing

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    ("reply", "name"),
    [
        ("Agilent Technologies,N9020A,MY53420262,A.13.15", "keysight-x"),
        ("Rohde&Schwarz,FSW-26,1331.5003K26/104358,6.20SP1", "rs-fs"),
        ("Rohde&Schwarz,FSVA3044,1330.5000K44/101122,1.50SP1", "rs-fs"),
        ("Siglent Technologies,SSA3032X Plus,X,3.2.2", "siglent-ssa"),
        ("Rigol Technologies,DSA875,DSA8A134400008,00.00.00.00.03", "rigol-dsa800"),
        ("Agilent Technologies,N5183B,MY62221294,B.01.96", "keysight-mxg"),
        ("RIGOL TECHNOLOGIES,DSG830,DSG8A170200001,00.01.01", "rigol-dsg800"),
        ("HEWLETT-PACKARD,E4418B,X,A1", "keysight-meter"),
        ("ROHDE&SCHWARZ,NRP40T,101033,03.50.25102101", "rs-nrp"),
        ("ROHDE&SCHWARZ,NRP-Z11,101699,04.16", "rs-nrp"),
        ("RIGOL TECHNOLOGIES,DL3031A,DL3D254300331,00.01.05.00.01", "rigol-dl3000"),
    ],
)
def test_an_identity_has_one_family(reply, name):
    identity = Identity(*reply.split(","))
    everyone = [family for kind in registry.KINDS for family in registry.families(kind)]
    assert [family.name for family in everyone if family.matches(identity)] == [name]


@pytest.mark.parametrize(
    ("model", "gigahertz"), [("FSV-7", 7), ("FSV-30", 30), ("FSV3030", 30), ("FSVA3044", 44), ("FPL1003", 3)]
)
def test_an_rs_analyzers_range_is_in_its_name(scripted, model, gigahertz):
    server = scripted(Echoing(f"Rohde&Schwarz,{model},1330.5000K44/101122,1.50"))
    analyzer = open_instrument("analyzer", "analyzer", server.address)
    assert (analyzer.frequency_range[1], analyzer.identity.serial) == (gigahertz * 1e9, "101122")


@pytest.mark.parametrize(
    ("there", "kind", "driver", "message"),
    [
        ("signal_generator", "analyzer", None, "N5181B is a generator, not an analyzer; correct the address"),
        ("dc_load", "supply", "rigol-dp800", "DL3031A is a load, not a supply"),
        ("step_attenuator", "switch", None, "RCDAT-6000-90 is an attenuator, not a switch"),
        ("step_attenuator", "analyzer", None, "no SCPI instrument's|remote-control port of an analyzer"),
        ("power_meter", "switch", None, "remote-control port of a switch"),
        (
            "signal_generator",
            "generator",
            "keysight-mgx",
            "no generator driver 'keysight-mgx'; use keysight-mxg",
        ),
        ("signal_generator", "scope", None, "'scope' is no kind of instrument"),
    ],
)
def test_the_wrong_instrument_gets_one_sentence_with_the_fix(desk, there, kind, driver, message):
    address = desk.sim.bench.instruments[there].address
    with pytest.raises(InstrumentError, match=f"^role at {address}.*({message})"):
        open_instrument("role", kind, address, driver=driver, timeout=0.5)


def test_an_unknown_model_works_once_its_driver_is_named(scripted):
    server = scripted(Echoing("Agilent Technologies,E4438C,MY1,C.05"))
    with pytest.raises(WrongInstrument, match=r"knows the Agilent Technologies E4438C.*keysight-mxg"):
        open_instrument("source", "generator", server.address)
    with open_instrument("source", "generator", server.address, driver="keysight-mxg") as generator:
        generator.configure("151.175 MHz", "-60 dBm")
    assert ":FREQ:CW 151175000" in server.heard


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(entry_points):
        (info := tmp_path / "acme-1.0.dist-info").mkdir()
        (info / "METADATA").write_text("Name: acme\nVersion: 1.0\n", encoding="utf-8")
        (info / "entry_points.txt").write_text(entry_points, encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)
        registry._plug_ins.cache_clear()

    yield install
    registry._plug_ins.cache_clear()


def test_the_example_in_the_docs(scripted, tmp_path, install):
    import tomllib

    page = (DOCS / "adding-a-driver.md").read_text(encoding="utf-8")
    driver, use = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    project = tomllib.loads(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])["project"]
    (tmp_path / "acme_drivers.py").write_text(driver, encoding="utf-8")
    lines = [f"{name} = {target}" for name, target in project["entry-points"][registry.ENTRY_POINTS].items()]
    install("\n".join([f"[{registry.ENTRY_POINTS}]", *lines, "broken = no_such_module:Driver"]))
    server = scripted(Echoing("ACME,SG100,0042,1.0"))
    exec(use.replace("TCPIP::192.0.2.10::5025::SOCKET", server.address), {})
    assert {":FREQ 151175000", ":OUTP ON"} <= set(server.heard)
    assert server.handler.values[":OUTP"] == "OFF"

    with pytest.raises(WrongInstrument, match=r"could not be loaded: broken, ModuleNotFoundError"):
        open_instrument("source", "generator", scripted(Echoing("ACME,SG9,1,1")).address)


def test_the_docs_list_every_family():
    page = (DOCS / "instruments.md").read_text(encoding="utf-8")
    names = [family.name for kind in registry.KINDS for family in registry.families(kind)]
    assert [name for name in names if f"`{name}`" not in page] == []
