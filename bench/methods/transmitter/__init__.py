"""Measurements of a transmitter. Each takes a station and a DUT, and returns values with their budgets."""
