"""Drivers for bench instruments. They know nothing of pytest, limits or records."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from instruments.registry import open_instrument

__all__ = ["open_instrument"]


def __getattr__(name: str) -> Any:
    if name == "open_instrument":  # late, so that the units can be imported alone
        from instruments.registry import open_instrument

        return open_instrument
    raise AttributeError(f"module 'instruments' has no attribute '{name}'")
