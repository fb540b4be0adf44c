"""Prometheus metrics, and the health of each process."""
