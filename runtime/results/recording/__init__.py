"""A run's folder: run.sqlite, and what is derived from it."""
