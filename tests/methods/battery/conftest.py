from tests.methods.booster.conftest import booster

__all__ = ["booster"]
