"""IEEE 488.2 and SCPI as an instrument sees them: messages, headers, values and status."""
