"""Errors that reach the user as a sentence, never as a traceback."""


class BenchError(Exception):
    """Base of the errors whose message names the cause and the remedy."""


class InputError(BenchError):
    """A mistake in a file, an option or an argument."""


class Inconclusive(BenchError):
    """This bench cannot show what the check asks for."""


class Refused(BenchError):
    """An interlock stopped an action that could damage equipment."""


class RecordError(BenchError):
    """The record cannot be written, so the run must stop."""
