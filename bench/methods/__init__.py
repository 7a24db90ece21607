"""Measurements. Each drives a station and returns a value with its uncertainty."""
