"""Long runs that end in a verdict."""
