"""The Subscription and MonitoredItem service sets."""
