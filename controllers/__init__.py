"""Control and estimation algorithms, with no I/O. Each plant's controllers are a subpackage."""

from controllers.controller import Controller, Moves, Sample, Setup, SolveError

__all__ = ["Controller", "Moves", "Sample", "Setup", "SolveError"]
