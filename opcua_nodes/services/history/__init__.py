"""HistoryRead, as Parts 11 and 13 have it."""
