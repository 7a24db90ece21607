"""Measurements of a booster's standby battery. docs/booster.md describes each."""
