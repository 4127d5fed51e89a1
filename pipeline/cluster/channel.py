"""Messages between two processes over standard input and output, which every system can pipe."""

import os
from dataclasses import dataclass
from typing import IO

_GREETING = b"\0sampling-pipeline\0"


@dataclass(frozen=True)
class Channel:
    """Two unbuffered pipes, so that what one process leaves unread is there for its child."""

    incoming: IO[bytes]
    outgoing: IO[bytes]

    @classmethod
    def from_standard_streams(cls) -> "Channel":
        """Take them over. What this process prints from then on goes to standard error."""
        channel = cls(os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0))
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        return channel

    def send(self, message: bytes) -> None:
        self._write(len(message).to_bytes(8) + message)

    def receive(self) -> bytes:
        """Raises `EOFError` once the other end is closed."""
        return self._read(int.from_bytes(self._read(8)))

    def greet(self) -> None:
        self._write(_GREETING)

    def await_greeting(self) -> None:
        """Skip whatever a site's start-up hooks printed before the streams were taken over."""
        last = b""
        while last != _GREETING:
            last = (last + self._read(1))[-len(_GREETING) :]

    def close(self) -> None:
        self.incoming.close()
        self.outgoing.close()

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self.outgoing.write(rest) :]

    def _read(self, size: int) -> bytes:
        parts = []
        while size:
            if not (part := self.incoming.read(min(size, 2**16))):
                raise EOFError
            parts.append(part)
            size -= len(part)
        return b"".join(parts)
