"""Loopback servers that misbehave on demand."""

import contextlib
import socket
import threading


class Scripted:
    def __init__(self, handler):
        self.handler = handler
        self.heard = []
        self.connections = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.address = f"TCPIP::127.0.0.1::{self.port}::SOCKET"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        for each in (self._listener, *self.connections):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections.append(connection)
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection):
        with contextlib.suppress(OSError, ValueError), connection.makefile("rb") as lines:
            for line in lines:
                self.heard.append(line.decode().strip())
                if reply := self.handler(line.decode().strip(), connection):
                    connection.sendall(reply)


class Echoing:
    """An instrument that remembers what it is set to. ``answers`` overrides a reply, by text or function."""

    def __init__(self, identity, **answers):
        self.values = {}
        self.answers = {"*IDN?": identity, "*OPC?": "1", ":SYST:ERR?": '+0,"No error"', "*OPT?": '"503"'}
        self.answers |= answers

    def __call__(self, line, connection):
        *first, line = line.split(";")
        for command in first:
            self(command, connection)
        header, _, value = line.partition(" ")
        if line in self.answers:
            answer = self.answers[line]
            answer = answer(connection) if callable(answer) else answer
        elif header.endswith("?"):
            answer = self.values.get(header[:-1], "0")
        else:
            self.values[header] = value
            return None
        return answer.encode() + b"\n" if isinstance(answer, str) else answer


def block(data, end=b"\n"):
    return b"#%d%d%b%b" % (len(str(len(data))), len(data), data, end)
