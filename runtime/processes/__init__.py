"""The processes of a run, and how they start, talk and stop."""
