"""Each family's commands, reply formats and quirks, mapped onto a device of the world."""
