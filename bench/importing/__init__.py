"""Files brought from the field: what they hold, and their verdicts."""
