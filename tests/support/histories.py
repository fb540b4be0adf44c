"""Compares two runs of a unit."""

import numpy as np


def assert_same_numbers(run, reference):
    assert run.summary["kpis"] == reference.summary["kpis"]
    assert run.summary["samples"] == reference.summary["samples"]
    for series in ("true", "measured", "moves", "estimates"):
        np.testing.assert_equal(getattr(run, series), getattr(reference, series))
