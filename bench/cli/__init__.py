"""The radiobench command. Each module of ``commands`` is one subcommand."""
