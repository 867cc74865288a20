"""Scenarios: their settings, the presets, and their form as TOML."""

from .scenario import Scenario

__all__ = ["Scenario"]
