"""Plans for a transmitter."""
