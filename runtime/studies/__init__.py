"""Questions put to a plant: fitting, campaigns, soak tests and replay."""
