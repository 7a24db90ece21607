"""What stands behind a port."""

from collections.abc import Generator

Exchange = Generator[None, None, bytes]
"""One message being carried out. It yields while it waits for something else on the bench, such as a
trigger, and returns the reply: empty if there is none."""


class Endpoint:
    """Answers messages that end in a line feed."""

    greeting = b""
    """Sent to each new client."""
    single_client = False
    """A second client is accepted, then dropped."""
    on_the_bench = True
    """Whether a message to it takes bench time."""

    def message_end(self, data: bytearray) -> int:
        """The index of the last byte of the first whole message, or -1."""
        return data.find(b"\n")

    def exchange(self, message: str) -> Exchange:
        """Carry out one message."""
        yield from ()
        return self.answer(message)

    def answer(self, message: str) -> bytes:
        """The reply, for an endpoint that never has to wait."""
        raise NotImplementedError

    def power_cycle(self) -> None:
        """Lose what does not outlast the mains."""
