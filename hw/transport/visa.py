"""A connection through PyVISA. No other file imports PyVISA."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from vrc.core.errors import VrcError

BACKENDS = {"pyvisa-py": "@py", "vendor": "@ivi"}
_QUIET_SECONDS = 0.05
"""A greeting has ended when the device has sent nothing for this long."""
_LONGEST_GREETING = 2**16


class VisaWire:
    """A wire to a VISA resource: a socket, VXI-11, HiSLIP, GPIB, USB or a serial port."""

    def __init__(
        self, address: str, visa: str, ending: str, seconds: float, baud_rate: int | None = None
    ) -> None:
        try:
            import pyvisa

            manager = pyvisa.ResourceManager(BACKENDS[visa])
        except (ImportError, ValueError, OSError) as error:
            if visa == "vendor" and not isinstance(error, ImportError):
                raise VrcError(
                    'No vendor\'s VISA library was found. Install one, or set visa = "pyvisa-py".'
                ) from None
            raise VrcError(
                "Instruments need PyVISA and pyvisa-py. Install them: pip install pyvisa pyvisa-py"
            ) from None
        self._visa, self._ending = pyvisa, ending
        try:
            self._resource: Any = manager.open_resource(address, open_timeout=int(1e3 * seconds))
            self._set_up(address.upper(), seconds, baud_rate)
        except Exception as error:  # pyvisa-py raises this bare class
            raise ConnectionError(" ".join(str(error).split())) from None

    def _set_up(self, address: str, seconds: float, baud_rate: int | None) -> None:
        resource = self._resource
        resource.timeout = 1e3 * seconds
        resource.read_termination = self._ending[-1]
        if baud_rate:
            resource.baud_rate = baud_rate
        if address.endswith("::SOCKET"):
            # Else a query after a write waits some 40 ms. Vendors' libraries set this themselves,
            # and pyvisa-py refuses the VISA attribute for it.
            with suppress(AttributeError, OSError):
                connection = resource.visalib.sessions[resource.session].interface
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            # On a bus, a late reply outlives the connection, and must be discarded.
            with suppress(self._visa.Error, NotImplementedError):
                if address.startswith("ASRL"):  # where a device clear would send a BREAK
                    resource.flush(self._visa.constants.BufferOperation.discard_receive_buffer)
                else:
                    resource.clear()

    def await_start(self, seconds: float, ready: str | None) -> None:
        """Give a device that restarts with each connection time to start. Discard its greeting.

        The wait ends early once the device has sent the word `ready`, and has then fallen silent.
        """
        deadline, heard = time.monotonic() + seconds, b""
        while (left := deadline - time.monotonic()) > 0 and len(heard) < _LONGEST_GREETING:
            started = ready is not None and ready.encode().lower() in heard.lower()
            try:
                heard += self.exactly(1, _QUIET_SECONDS if started else left)
            except TimeoutError:
                return

    def send(self, line: str) -> None:
        with self._errors():
            self._resource.write_raw((line + self._ending).encode("ascii"))

    def line(self, longest: int, seconds: float) -> bytes:
        return self._read(longest, seconds, to_ending=True)

    def exactly(self, count: int, seconds: float) -> bytes:
        return self._read(count, seconds, to_ending=False)

    def close(self) -> None:
        with self._errors():
            self._resource.close()

    def _read(self, count: int, seconds: float, to_ending: bool) -> bytes:
        with self._errors():
            self._resource.timeout = 1e3 * seconds
            attribute = self._visa.constants.ResourceAttribute.termchar_enabled
            self._resource.set_visa_attribute(attribute, to_ending)
            return bytes(self._resource.read_bytes(count, break_on_termchar=to_ending))

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except Exception as error:  # each of pyvisa-py's protocols has classes of its own
            if getattr(error, "error_code", 0) == self._visa.constants.StatusCode.error_timeout:
                seconds = self._resource.timeout / 1e3
                raise TimeoutError(f"no whole reply within {seconds:.3g} s") from None
            raise ConnectionError(str(error)) from None
