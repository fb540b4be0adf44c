"""Quick ways to the bytes that asyncua would give, for what server and client send each sample."""
