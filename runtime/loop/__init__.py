"""One unit's loop, free of networks and files: scans, limits, leases and scores."""
