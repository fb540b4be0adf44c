"""Tries a controller on cases derived from its plant's tags, and judges each by fixed rules."""
