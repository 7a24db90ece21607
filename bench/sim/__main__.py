"""The simulator's process: one line of JSON in, one line with its ports out, then it serves."""

import json
import os
import select
import sys
import time

from bench.sim.serve.host import Host

LINGER = 8.0
"""Seconds without a message that it outlives its parent by, so that the bench can be made safe."""
LONGEST_LINGER = 30.0
_LOOK_EVERY = 0.25


def _parent_has_gone() -> bool:
    """Whether the other end of standard input has been closed."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0), 0)
        except OSError:
            return True
        return False
    return bool(select.select([0], [], [], 0)[0]) and not os.read(0, 4096)


def _serve(host: Host, linger: float) -> None:
    orphaned: float | None = None
    next_look = 0.0
    while True:
        host.server.turn(_LOOK_EVERY)
        now = time.monotonic()
        if orphaned is not None:
            if now >= min(max(orphaned, host.server.last_message) + linger, orphaned + LONGEST_LINGER):
                return
        elif now >= next_look:
            next_look = now + _LOOK_EVERY
            orphaned = now if _parent_has_gone() else None


def main() -> int:
    """Serve the bench described on standard input; exit status 2 if it is refused."""
    line = sys.stdin.buffer.readline()
    if not line.strip():
        return 0
    try:
        description = json.loads(line)
        host = Host(description)
    except ValueError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        return 2
    try:
        print(json.dumps({"ports": host.addresses()}), flush=True)
        _serve(host, description.get("linger", LINGER))
    finally:
        host.server.close()
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
