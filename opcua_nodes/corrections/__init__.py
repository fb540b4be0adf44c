"""All that relies on asyncua's internals, and the reason that its version is pinned."""
