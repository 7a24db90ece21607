import pytest

from bench.config import built_in, dump_toml, dut_from_dump, load_bench, load_dut, load_spec
from bench.errors import InputError


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="mine.toml", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", built_in("benches"))
def test_a_written_bench_reads_back(name, write):
    bench = load_bench(name)
    assert load_bench(write(dump_toml(bench))).model_dump() == bench.model_dump()


@pytest.mark.parametrize("name", built_in("duts"))
def test_a_dut_survives_the_journal(name):
    dut = load_dut(name)
    assert dut_from_dump(dut.model_dump(mode="json")) == dut


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad(write, encoding):
    text = 'extends = "tx1"\r\nnotes = "Café"\r\ntemperature_range = ["0 °C", "40 °C"]\r\n'
    dut = load_dut(write(text, encoding=encoding))
    assert (dut.name, dut.notes, dut.temperature_range) == ("mine", "Café", (0, 40))


LIMIT = '[[limits]]\nclause = "1"\n'


@pytest.mark.parametrize(
    ("load", "text", "said"),
    [
        (
            load_dut,
            'extends = "tx1"\nfrequncy = "1 MHz"',
            r"frequncy: unknown key \(did you mean 'frequency'",
        ),
        (load_dut, 'extends = "tx1"\nfrequency = 462.75', "frequency: give a number and its unit"),
        (load_dut, 'extends = "tx1"\nfrequency = "462,75 MHz"', "frequency: .*ambiguous"),
        (load_dut, 'extends = "tx1"\nrated_power = "50 dB"', "rated_power: .*expected a power"),
        (
            load_dut,
            'extends = "tx1"\ntemperature_range = ["35 C", "13 C"]',
            "temperature_range: .*lower end first",
        ),
        (load_dut, 'extends = "bda1"\n[uplink]\ngian = "80 dB"', "uplink.gian: .*did you mean 'gain'"),
        (load_dut, 'extends = "tx1"\n[controls.key]\nbye = "relay"', "controls.key.bye: .*did you mean 'by'"),
        (load_dut, 'extends = "tx1"\nspec = "ufgs"', "no specification 'ufgs'.*ufgs-16755a"),
        (load_dut, 'kind = "transmitter"', "maker: this key is required"),
        (load_dut, 'kind = "radio"', "kind: 'radio' is not"),
        (load_dut, "format = 2", "format: .*upgrade"),
        (load_dut, "name = “x”", "line 1.*curly"),
        (
            load_bench,
            'extends = "lab1"\n[instruments.signal_generator]\nadress = "x"',
            "did you mean 'address'",
        ),
        (load_bench, 'extends = "lab1"\n[instruments.signal_generater]', "did you mean 'signal_generator'"),
        (load_bench, "[instruments.signal_generator]", "signal_generator.address: .*required"),
        (load_bench, 'extends = "lab1"\nduts = ["tx9"]', "no DUT 'tx9'"),
        (load_bench, 'extends = "lab1"\n[paths.x]\nfrom = "tx"\nto = "meter"', "paths.x.to: .*no 'meter'"),
        (
            load_bench,
            'extends = "lab1"\n[parts.x]\nloss = "-3 dB"\nuncertainty = "1 dB"',
            "parts.x: .*positive",
        ),
        (load_bench, '[instruments.chamber]\naddress = "x"\ncalibrated = "9 days ago"', "only a simulated"),
        (load_bench, '[instruments.chamber]\naddress = "x"\ncalibrated = 2999-01-01', "in the future"),
        (load_spec, LIMIT + 'check = "bda.dealy"', r"limits\[1\].check: .*did you mean 'bda.delay'"),
        (load_spec, LIMIT + 'check = "bda.delay"\nhigh = "14 dB"', "expected a time"),
        (load_spec, LIMIT + 'check = "bda.delay"\nhigh = 14', "and its unit"),
        (load_spec, LIMIT + 'check = "bda.delay"\nhihg = "14 us"', "did you mean 'high'"),
        (load_spec, LIMIT + 'check = "bda.delay"\nlow = "2 us"\nhigh = "1 us"', "swap"),
        (load_spec, LIMIT + 'check = "bda.delay"\nwhen = {directon = "uplink"}', "did you mean 'direction'"),
        (load_spec, LIMIT + 'check = "bda.delay"\nwhen = {direction = "up"}', "when.direction: .*uplink"),
        (
            load_spec,
            LIMIT + 'check = "bda.delay"\nwhen = {frequency = "151 dB"}',
            "when.frequency: .*a frequency",
        ),
        (
            load_spec,
            'extends = "ufgs-16755a"\n'
            + LIMIT
            + 'check = "tx.frequency_error"\nparameters = {temperature_rang = 1}',
            "did you mean 'temperature_range'",
        ),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(write, load, text, said):
    with pytest.raises(InputError, match=rf"mine\.toml.*{said}"):
        load(write(text))


def test_a_mistake_in_an_extended_file_names_that_file(write):
    write('extends = "tx1"\nsoak = "long"', "base.toml")
    with pytest.raises(InputError, match=r"base\.toml: soak"):
        load_dut(write('extends = "base.toml"'))


def test_files_that_extend_each_other(write):
    write('extends = "mine.toml"', "base.toml")
    with pytest.raises(InputError, match="circle"):
        load_dut(write('extends = "base.toml"'))


def test_the_working_folder_comes_before_the_built_ins(write):
    write('extends = "tx1"\nserial = "mine"', "duts/tx1.toml")
    write('extends = "lab1"\ndescription = "mine"', "benches/lab1.toml")
    assert load_bench("lab1").description == "mine"
    assert [load_dut(load_bench(name).duts[0]).serial for name in ("lab1", "lab2")] == ["mine", "mine"]


def test_an_extending_specification_changes_only_what_it_names(write):
    spec = load_spec(
        write('extends = "ufgs-16755a"\n' + LIMIT + 'check = "tx.frequency_error"\nhigh = "0.5 ppm"')
    )
    tx, original = load_dut("tx1"), load_spec("ufgs-16755a")
    rule = spec.rule("tx.frequency_error", tx)
    assert (rule.low, rule.high, rule.clause) == (-1, 0.5, "mine 1")
    assert rule.parameters == original.rule("tx.frequency_error", tx).parameters
    assert spec.rule("tx.power", tx) == original.rule("tx.power", tx)


def test_a_dut_that_no_limit_covers_is_told_which_field(write):
    when = 'when = {frequency = ["150 MHz", "174 MHz"], channel_width = "25 kHz"}'
    spec = load_spec(write(LIMIT + f'check = "tx.power"\nhigh = "1 W"\n{when}'))
    with pytest.raises(InputError, match=r"tx1: its frequency is 462\.75 MHz \(") as refusal:
        spec.required(load_dut("tx1"), "qa")
    assert "channel_width" not in str(refusal.value)


def test_the_qa_purpose_is_the_nine_checks():
    required = [load_spec(dut.spec).required(dut, "qa") for dut in map(load_dut, ("tx1", "bda1"))]
    assert set(required[0]) == {"tx.frequency_error", "tx.deviation", "tx.spurious", "tx.power"}
    assert set(required[1]) == {
        "bda.gain",
        "bda.idle_noise",
        "bda.oscillation",
        "bda.delay",
        "battery.runtime",
    }


def test_a_changed_ceiling_keeps_the_floor_that_holds_under_one_condition(write):
    spec = load_spec(write('extends = "ufgs-16755a"\n' + LIMIT + 'check = "tx.deviation"\nhigh = "4.8 kHz"'))
    tx, original = load_dut("tx1"), load_spec("ufgs-16755a")
    conditions = [entry.when for entry in original.limits if entry.check == "tx.deviation"]
    rules = [spec.rule("tx.deviation", tx, when) for when in conditions]
    assert {rule.high for rule in rules} == {4.8}
    assert 4 in {rule.low for rule in rules}


def test_a_code_page_is_not_guessed(write):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_dut(write('extends = "tx1"\nnotes = "Передатчик"', encoding="cp1251"))
