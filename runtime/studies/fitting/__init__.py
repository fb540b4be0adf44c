"""Calibrates a plant's parameters to measured data."""
