"""One run: what is tested against what, and the recorder that judges and journals its values."""

from bench.session.recorder import Recorder
from bench.session.subjects import Subjects

__all__ = ["Recorder", "Subjects"]
