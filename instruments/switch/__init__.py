"""RF switches and relays."""
