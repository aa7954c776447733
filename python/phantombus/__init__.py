"""The Modbus slave simulator, for tests. The pytest fixture `phantombus` starts a `Plant`."""

from .plant import Plant, PlantError

__all__ = ["Plant", "PlantError"]
