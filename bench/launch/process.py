"""The simulator's process. Importing this costs little, so that it can be started before anything else."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


class SimulatorProcess:
    """Starts the simulator, which loads while the caller does, and then waits for its bench.

    It has a session of its own: a signal that ends the caller leaves it serving for long enough that the
    bench can be made safe. Hand it to `Simulation`, or `close` it.
    """

    def __init__(self) -> None:
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        root = Path(__file__).resolve().parents[2]
        if root.name not in ("site-packages", "dist-packages"):  # A checkout need not be installed.
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, (str(root), os.getenv("PYTHONPATH"))))
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        # Not the caller's own stream: whoever reads that would wait for the simulator to end too.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bench.sim"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=environment,
            start_new_session=sys.platform != "win32",
            creationflags=flags,
        )

    @property
    def pid(self) -> int:
        """The process's id."""
        return self._process.pid

    @property
    def running(self) -> bool:
        """Whether it has yet to end."""
        return self._process.poll() is None

    def describe(self, description: dict[str, Any]) -> None:
        """Hand over the bench. The pipe stays open: its closing tells the simulator that we have gone."""
        assert self._process.stdin
        with contextlib.suppress(OSError):  # If it has ended, `announcement` says so.
            self._process.stdin.write(json.dumps(description).encode("ascii") + b"\n")
            self._process.stdin.flush()

    def announcement(self) -> dict[str, Any] | None:
        """Wait for its ports, or its refusal; None if it ended without a word."""
        assert self._process.stdout
        line = self._process.stdout.readline()
        return json.loads(line) if line else None

    def close(self, patience: float = 0.0) -> str:
        """End it, if it has not ended within `patience` seconds, and give what it wrote as errors."""
        if self._errors.closed:
            return ""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                assert pipe
                pipe.close()
        with self._errors:
            self._errors.seek(0)
            return self._errors.read().decode("utf-8", "replace")
