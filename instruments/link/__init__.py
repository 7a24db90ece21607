"""The connection to an instrument: transports, framing, the wire log and its replay."""
