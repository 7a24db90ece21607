"""radiobench verify and sign."""

import hashlib
import json
from datetime import UTC, datetime, timedelta

import pytest

from bench.reports import finish
from bench.verdicts import Curve
from tests.records.making import kill, radiobench, start, step, value

TRACE = "traces/0001-edge.csv"


@pytest.fixture
def folder(tmp_path):
    writer = start(tmp_path)
    step(writer, "a", value(curves=[writer.save_curve(Curve("edge", [0, 1], [2, 3], "s", "dBm"))]))
    (writer.folder / "wire.log").write_text("*IDN?\n", encoding="utf-8")
    writer.close()
    finish(writer.folder)
    return writer.folder


def test_the_seal_can_be_recomputed_with_sha256sum(folder):
    names = ["journal.jsonl", TRACE, "wire.log"]
    listing = "".join(f"{hashlib.sha256((folder / n).read_bytes()).hexdigest()}  {n}\n" for n in names)
    seal = hashlib.sha256(listing.encode()).hexdigest()
    assert radiobench("verify", folder, "--seal", seal)[:2] == (
        0,
        f"{folder}: whole and unchanged\nSeal {seal}\n",
    )
    assert radiobench("verify", folder, "--seal", "0" * 64).status == 1
    assert seal in (folder / "report-bda1.html").read_text(encoding="utf-8")


def test_verify_names_each_file_that_is_changed_missing_or_cut_short(folder):
    for name in ["journal.jsonl", TRACE, "wire.log", "results.csv", "summary.json", "report-bda1.pdf"]:
        path = folder / name
        whole = path.read_bytes()
        for how, content in {"changed": b"X" + whole[1:], "cut short": whole[:-1], "missing": None}.items():
            path.unlink() if content is None else path.write_bytes(content)
            ran = radiobench("verify", folder)
            assert ran.status == 1
            assert f"{name} is {how}" in ran.out
        path.write_bytes(whole)
    assert radiobench("verify", folder).status == 0


@pytest.mark.parametrize("name", ["seal.json", "manifest.json"])
def test_the_lists_themselves_are_checked(folder, name):
    (folder / name).write_bytes(b"{")
    assert f"{name} is changed" in radiobench("verify", folder).out
    (folder / name).unlink()
    assert f"{name} is missing" in radiobench("verify", folder).out


def test_files_slipped_in_are_named(folder):
    (folder / "traces" / "extra.csv").touch()
    (folder / "report-other.pdf").touch()
    out = radiobench("verify", folder).out
    assert "traces/extra.csv was added" in out
    assert "report-other.pdf is not in manifest.json" in out


def test_rebuilding_restores_the_outputs_byte_for_byte(folder):
    outputs = {
        name: (folder / name).read_bytes() for name in ("report-bda1.pdf", "report-bda1.html", "results.csv")
    }
    for name in outputs:
        (folder / name).unlink()
    assert radiobench("report", folder).status == 0
    assert {name: (folder / name).read_bytes() for name in outputs} == outputs
    assert radiobench("report", folder, "--reports", "none").status == 0
    assert (folder / "report-bda1.pdf").exists()
    assert radiobench("verify", folder).status == 0


def test_rebuilding_cannot_launder_a_changed_journal(folder):
    journal = folder / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b":10.0", b":11.0"))
    assert radiobench("report", folder, "--reports", "html").status == 1
    assert radiobench("verify", folder).status == 1
    assert json.loads((folder / "summary.json").read_bytes())["verdict"] == "incomplete"
    assert "Do not rely on this report" in (folder / "report-bda1.html").read_text(encoding="utf-8")
    assert not (folder / "report-bda1.pdf").exists()


def test_a_killed_run_gets_its_outputs_but_no_seal(tmp_path):
    writer = start(tmp_path, [("a", "bda.delay")])
    step(writer, "a", value())
    kill(writer)
    ran = radiobench("report", writer.folder.name, "--results", tmp_path)
    assert (ran.status, "Verdict: INCOMPLETE" in ran.out) == (0, True)
    assert radiobench("verify", writer.folder).status == 1


def test_a_folder_that_is_no_run_is_bad_input(folder):
    ran = radiobench("verify", folder.parent)
    assert (ran.status, folder.name in ran.err) == (2, True)


def make_key(path, passphrase=b"open sesame", days=30):
    pytest.importorskip("pyhanko")
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import pkcs12

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Test signer")])
    usage = x509.KeyUsage(True, True, *[False] * 7)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(90), now + timedelta(days))
        .add_extension(usage, critical=True)
        .sign(key, hashes.SHA256())
    )
    lock = serialization.BestAvailableEncryption(passphrase) if passphrase else serialization.NoEncryption()
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"key", key, certificate, None, lock))
    return path


def signatures(path):
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko_certvalidator import ValidationContext

    with path.open("rb") as file:
        return [
            validate_pdf_signature(
                each, ValidationContext(trust_roots=[each.signer_cert], allow_fetching=False)
            )
            for each in PdfFileReader(file).embedded_signatures
        ]


def test_sign_writes_a_valid_copy_and_leaves_the_record_verified(folder, tmp_path):
    key, pdf = make_key(tmp_path / "key.p12"), folder / "report-bda1.pdf"
    ran = radiobench("sign", pdf, "--key", key, stdin="open sesame\n")
    signed = folder / "report-bda1.signed.pdf"
    assert (ran.status, "Test signer" in ran.out) == (0, True)
    assert [status.bottom_line for status in signatures(signed)] == [True]
    assert signed.read_bytes().startswith(pdf.read_bytes())
    assert radiobench("report", folder).status == radiobench("verify", folder).status == 0

    second = make_key(tmp_path / "second.p12", passphrase=None)
    assert radiobench("sign", signed, "--key", second, "--output", tmp_path / "both.pdf").status == 0
    assert [status.intact for status in signatures(tmp_path / "both.pdf")] == [True, True]
    signed.write_bytes(signed.read_bytes().replace(b"Quality assurance", b"Quality assurancE"))
    assert not signatures(signed)[0].intact


def test_sign_refuses_in_words(folder, tmp_path, monkeypatch):
    key, pdf = make_key(tmp_path / "key.p12"), folder / "report-bda1.pdf"

    def refusal(*arguments):
        ran = radiobench("sign", *arguments)
        assert ran.status == 2
        assert "sesame" not in ran.err
        return ran.err

    monkeypatch.setenv("RADIOBENCH_KEY_PASSPHRASE", "shut sesame")
    assert "does not open" in refusal(pdf, "--key", key)
    monkeypatch.setenv("RADIOBENCH_KEY_PASSPHRASE", "open sesame")
    assert "not a PKCS#12" in refusal(pdf, "--key", pdf)
    assert "valid only" in refusal(pdf, "--key", make_key(tmp_path / "old.p12", days=-1))
    assert "cannot be signed" in refusal(folder / "results.csv", "--key", key)
    assert "exists already" in refusal(pdf, "--key", key, "--output", pdf)
    pdf.write_bytes(pdf.read_bytes() + b"\n")
    assert "has changed" in refusal(pdf, "--key", key)
    assert not list(folder.glob("*.signed.pdf"))
