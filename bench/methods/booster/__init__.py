"""Measurements of a signal booster. docs/booster.md describes each."""
