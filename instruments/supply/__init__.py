"""DC power supplies."""
