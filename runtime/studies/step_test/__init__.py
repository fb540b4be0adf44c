"""A model and PID gains from a logged step test."""
