"""One module per subcommand, each with a function ``command`` that imports what it needs late."""
