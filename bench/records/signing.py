"""Signs a PDF with a technician's PKCS#12 key, through pyHanko. Nothing here touches the network."""

import io
import logging
import warnings
from datetime import UTC, datetime
from pathlib import Path

from bench.errors import InputError
from bench.records.folder import replacing


class WrongPassphrase(InputError):
    """A key file that does not open with the passphrase that was tried."""


def sign_pdf(pdf: Path, output: Path, key: Path, passphrase: str | None, reason: str | None = None) -> str:
    """Write a copy of ``pdf`` with a PAdES signature added. Returns the certificate's subject."""
    warnings.filterwarnings("ignore", ".*deprecated", module="pyhanko")  # nothing that a user can act on
    try:
        from cryptography.hazmat.primitives.serialization import pkcs12
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.pdf_utils.misc import PdfError
        from pyhanko.sign import fields, signers
        from pyhanko.sign.general import SigningError
    except ImportError:
        raise InputError('signing needs pyHanko: pip install "radiobench[sign]"') from None

    secret, stored = passphrase.encode() if passphrase else None, key.read_bytes()
    try:
        private, certificate, _ = pkcs12.load_key_and_certificates(stored, secret)
    except ValueError as error:
        if "password" in str(error).lower():
            raise WrongPassphrase(f"{key} does not open with this passphrase") from None
        raise InputError(f"{key} is not a PKCS#12 key file (.p12 or .pfx)") from None
    if private is None or certificate is None:
        raise InputError(
            f"{key} does not hold both a private key and its certificate: export it again with both"
        )
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not start <= datetime.now(UTC) <= end:
        raise InputError(f"the certificate in {key} is valid only from {start:%Y-%m-%d} to {end:%Y-%m-%d}")

    logging.getLogger("pyhanko").addHandler(logging.NullHandler())
    signer = signers.SimpleSigner.load_pkcs12_data(stored, other_certs=[], passphrase=secret)
    try:
        document = IncrementalPdfFileWriter(io.BytesIO(pdf.read_bytes()))
        earlier = len(document.prev.embedded_signatures)
        about = signers.PdfSignatureMetadata(
            field_name=f"Signature{earlier + 1}", reason=reason, subfilter=fields.SigSeedSubFilter.PADES
        )
        signed = io.BytesIO()
        signers.sign_pdf(document, about, signer, output=signed)
    except (PdfError, SigningError, ValueError) as error:
        raise InputError(f"{pdf} cannot be signed: {error}") from None
    with replacing(output) as scratch:
        scratch.write_bytes(signed.getvalue())
    return str(signer.subject_name)
