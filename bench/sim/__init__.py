"""The simulated bench: a process of its own, reached only through sockets."""
