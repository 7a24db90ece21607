"""Instrument drivers. They know nothing of pytest, limits or records."""
