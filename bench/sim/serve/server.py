"""One thread serves every port, so that the world sees one message at a time."""

import contextlib
import selectors
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from bench.sim.serve.endpoint import Endpoint, Exchange
from bench.sim.serve.faults import MESSAGE_FAULTS, REPLY_FAULTS, Link

HOST = "127.0.0.1"
LONGEST_MESSAGE = 32 << 20


class Timekeeper(Protocol):
    """The server's view of bench time."""

    def now(self) -> float: ...

    def message_arrives(self) -> None: ...


class Port:
    """A listening socket, with what answers behind it and the state of its link."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.link = Link()
        self.clients: list[Client] = []
        self.messages = 0
        self.listener = socket.create_server((HOST, 0), backlog=32)
        self.listener.setblocking(False)
        self.number: int = self.listener.getsockname()[1]


class Client:
    """One connection."""

    def __init__(self, port: Port, connection: socket.socket) -> None:
        self.port, self.socket = port, connection
        self.received = bytearray()
        self.unsent: deque[memoryview] = deque()
        self.running: tuple[str, Exchange] | None = None
        self.late_reply = b""
        self.late_until: float | None = None
        self.open = True
        self.events = selectors.EVENT_READ


class Server:
    """Carries messages between clients and endpoints, through whatever faults their links have."""

    def __init__(self, time_keeper: Timekeeper, on_crash: Callable[[str], None]) -> None:
        self.ports: dict[str, Port] = {}
        self.last_message = time.monotonic()
        self._time, self._on_crash = time_keeper, on_crash
        self._selector = selectors.DefaultSelector()
        self._waiting: list[Client] = []
        self._late: list[Client] = []

    def listen(self, name: str, endpoint: Endpoint) -> Port:
        """Put `endpoint` behind the port of this name, which is opened if it is new."""
        if name in self.ports:
            self.ports[name].endpoint = endpoint
        else:
            self.ports[name] = port = Port(endpoint)
            self._selector.register(port.listener, selectors.EVENT_READ, port)
        return self.ports[name]

    def turn(self, timeout: float) -> None:
        """Serve what is ready, waiting at most `timeout` seconds for it."""
        for client in self._late:
            timeout = min(timeout, max((client.late_until or 0.0) - time.monotonic(), 0.0))
        for key, events in self._selector.select(timeout):
            if isinstance(key.data, Port):
                self._accept(key.data)
                continue
            if events & selectors.EVENT_WRITE:
                self._flush(key.data)
            if events & selectors.EVENT_READ:
                self._receive(key.data)
        for client in list(self._late):
            if time.monotonic() >= (client.late_until or 0.0):
                self._late.remove(client)
                self._release(client)
                self._work(client)
        waiting, self._waiting = self._waiting, []
        for client in waiting:
            self._work(client)

    def hang_up(self, port: Port) -> None:
        """Close every connection to `port`."""
        for client in list(port.clients):
            self._close(client)

    def abandon(self, port: Port) -> None:
        """Forget the unfinished work of the clients of `port`, and leave them connected."""
        for client in port.clients:
            client.received.clear()
            client.running, client.late_reply, client.late_until = None, b"", None

    def close(self) -> None:
        """Close every socket."""
        for port in self.ports.values():
            self.hang_up(port)
            port.listener.close()
        self._selector.close()

    def _is_down(self, port: Port) -> bool:
        return port.link.is_down(time.monotonic(), self._time.now())

    def _accept(self, port: Port) -> None:
        try:
            connection, _ = port.listener.accept()
        except OSError:
            return
        if port.endpoint.single_client:
            for earlier in list(port.clients):  # One that has just left must not keep its successor out.
                while self._receive(earlier):
                    pass
        down = self._is_down(port)
        if (port.endpoint.single_client and port.clients) or (down and not port.link.silent):
            connection.close()
            return
        connection.setblocking(False)
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client = Client(port, connection)
        port.clients.append(client)
        self._selector.register(connection, client.events, client)
        if not down:
            self._send(client, port.endpoint.greeting)

    def _close(self, client: Client) -> None:
        if client.open:
            client.open = False
            client.port.clients.remove(client)
            self._selector.unregister(client.socket)
            client.socket.close()

    def _receive(self, client: Client) -> bool:
        if not client.open:
            return False
        try:
            data = client.socket.recv(1 << 16)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        client.received += data
        if not data or len(client.received) > LONGEST_MESSAGE:
            self._close(client)
            return False
        self._work(client)
        return True

    def _work(self, client: Client) -> None:
        """Carry out the client's messages in order, until one has to wait."""
        while client.open and client.late_until is None:
            if client.running is None:
                end = client.port.endpoint.message_end(client.received)
                if end < 0:
                    return
                message = client.received[:end].decode("latin-1")
                del client.received[: end + 1]
                self._release(client)
                if not self._gets_through(client, message):
                    continue
                client.running = message, client.port.endpoint.exchange(message)
            message, exchange = client.running
            try:
                next(exchange)
            except StopIteration as done:
                client.running = None
                self._reply(client, message, done.value)
            except Exception:  # A fault of the simulator's own must not take the other instruments down.
                client.running = None
                self._on_crash(message)
                self._close(client)
            else:
                if client not in self._waiting:
                    self._waiting.append(client)
                return

    def _gets_through(self, client: Client, message: str) -> bool:
        port = client.port
        port.messages += 1
        self.last_message = time.monotonic()
        if port.endpoint.on_the_bench:
            self._time.message_arrives()
        if not self._is_down(port):
            fault = port.link.meets(message, MESSAGE_FAULTS, self._time.now()) if port.link.planned else None
            if fault is None:
                return True
            if fault.kind == "drop":
                self._close(client)
            if fault.kind in ("drop", "lost"):
                return False
            port.link.go_down(fault, time.monotonic(), self._time.now())
            if fault.kind == "power_cycle":
                port.endpoint.power_cycle()
                self.hang_up(port)
        if not port.link.silent:
            self.hang_up(port)
        return False

    def _reply(self, client: Client, message: str, reply: bytes) -> None:
        link = client.port.link
        fault = link.meets(message, REPLY_FAULTS, self._time.now()) if reply and link.planned else None
        if fault is None:
            self._send(client, reply)
        elif fault.kind != "late":
            self._send(client, link.spoil(fault.kind, reply))
        else:
            client.late_reply = reply
            if fault.seconds is not None:
                client.late_until = time.monotonic() + fault.seconds
                self._late.append(client)

    def _release(self, client: Client) -> None:
        reply, client.late_reply, client.late_until = client.late_reply, b"", None
        self._send(client, reply)

    def _send(self, client: Client, data: bytes) -> None:
        if data:
            client.unsent.append(memoryview(data))
            self._flush(client)

    def _flush(self, client: Client) -> None:
        while client.open and client.unsent:
            try:
                sent = client.socket.send(client.unsent[0])
            except BlockingIOError:
                break
            except OSError:  # The client has gone, but what it sent before is still carried out.
                client.unsent.clear()
                break
            rest = client.unsent.popleft()[sent:]
            if rest:
                client.unsent.appendleft(rest)
        events = selectors.EVENT_READ | (selectors.EVENT_WRITE if client.unsent else 0)
        if client.open and events != client.events:
            client.events = events
            self._selector.modify(client.socket, events, client)
