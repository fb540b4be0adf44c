"""Scenario files: their format, the built-in ones, and the plants and controllers they name."""
