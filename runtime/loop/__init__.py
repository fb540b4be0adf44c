"""One unit's loop, free of networks and files: scans, limits, the lease and scores."""
