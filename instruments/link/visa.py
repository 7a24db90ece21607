"""Every VISA resource but a raw socket: VXI-11, HiSLIP, USB, GPIB and serial, through any back end."""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from typing import Any

from instruments.link.transport import Fault, NoBlock, Unusable, block_length

_EXAMPLE = "TCPIP::192.0.2.10::5025::SOCKET"
_NEEDS = {
    "USB": "USB needs the pyusb package and libusb (pip install pyusb libusb-package)",
    "GPIB": "GPIB needs the gpib-ctypes package and the adapter's driver (pip install gpib-ctypes)",
    "ASRL": "serial ports need the pyserial package (pip install pyserial)",
    "VICP": "VICP needs the pyvicp package (pip install pyvicp)",
}


class VisaTransport:
    """A message-based resource of the default VISA library, which PYVISA_LIBRARY can choose."""

    def __init__(self, address: str, timeout: float) -> None:
        import pyvisa

        try:
            manager: Any = pyvisa.ResourceManager()
        except (OSError, ValueError) as error:
            raise Unusable(f"the VISA library cannot be loaded ({error}); check PYVISA_LIBRARY") from error
        if manager.visalib.library_path == "py":
            _check_for_pyvisa_py(address)
        try:
            self._resource: Any = _open(manager, address, timeout)
        except Exception as error:  # each back end has exceptions of its own
            text = " ".join(str(error).split())
            if "install" in text.lower() or "no backend" in text.lower() or "No class registered" in text:
                need = next((need for bus, need in _NEEDS.items() if address.upper().startswith(bus)), text)
                raise Unusable(f"{need}, or else a vendor's VISA library") from error
            raise Fault(f"cannot connect ({text})") from error
        try:
            with self._faults(timeout):
                self._resource.read_termination = "\n"
        except Fault:
            self.close()
            raise
        # Empties the output queue and ends a pending *OPC?, where the interface can.
        with contextlib.suppress(Exception):
            self._resource.clear()

    def write(self, lines: Sequence[bytes], timeout: float) -> None:
        """Send each line as a message of its own."""
        with self._faults(timeout):
            for line in lines:
                self._resource.write_raw(line)

    def read_line(self, timeout: float) -> bytes:
        """The next line, without its line feed."""
        with self._faults(timeout):
            return bytes(self._resource.read_raw()).removesuffix(b"\n")

    def read_block(self, timeout: float) -> bytes:
        """A block, by its declared length."""

        def take(count: int) -> bytes:
            return bytes(self._resource.read_bytes(count))

        with self._faults(timeout):
            length = block_length(take, lambda: self.read_line(timeout))
            self._resource.read_termination = None
            block = take(length)
            self._resource.read_termination = "\n"
        # Left unread, a final line feed would interrupt the next query. Not every model sends one.
        rest = b""
        with contextlib.suppress(Fault):
            rest = self.read_line(min(timeout, 0.2))
        if rest.strip():
            raise Fault("the block is longer than its header says")
        return block

    def abort(self) -> None:
        """Close the session, which frees a USB or serial port for the next one."""
        self.close()

    def close(self) -> None:
        """Release the connection."""
        with contextlib.suppress(Exception):
            self._resource.close()

    @contextlib.contextmanager
    def _faults(self, timeout: float) -> Iterator[None]:
        from pyvisa.constants import StatusCode

        try:
            self._resource.timeout = max(1, round(timeout * 1000))
            yield
        except (Fault, NoBlock):
            raise
        except Exception as error:  # each back end has exceptions of its own
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise Fault(f"no reply within {timeout:.3g} s") from error
            raise Fault(f"the connection was lost ({error})") from error


def _open(manager: Any, address: str, timeout: float) -> Any:
    """Open within the time-out, which pyvisa-py does not keep to for VXI-11 and HiSLIP."""
    opening: Future[Any] = Future()

    def work() -> None:
        try:
            opening.set_result(manager.open_resource(address, open_timeout=max(1, int(timeout * 1000))))
        except Exception as error:
            opening.set_exception(error)

    try:
        threading.Thread(target=work, daemon=True).start()
    except RuntimeError:  # no thread can start while Python exits, but the bench must still be made safe
        work()
    if not wait([opening], timeout).done:
        opening.add_done_callback(lambda late: late.exception() or late.result().close())
        raise TimeoutError(f"no answer within {timeout:.3g} s")
    return opening.result()


def _check_for_pyvisa_py(address: str) -> None:
    """A vendor's library also knows aliases and its own kinds of address; pyvisa-py does not."""
    from pyvisa import rname

    if address.upper().startswith("RSNRP"):
        raise Unusable("NRP-Z sensors need the R&S NRP Toolkit and R&S VISA; install both")
    try:
        rname.parse_resource_name(address)
    except (rname.InvalidResourceName, ValueError, IndexError) as error:
        raise Unusable(f"this is not a VISA address; write it like {_EXAMPLE}") from error
