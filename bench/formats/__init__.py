"""Readers of users' files. Each returns what the file says, or raises ``InputError`` with the cause."""
