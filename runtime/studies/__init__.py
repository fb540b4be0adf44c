"""Questions put to a plant: by fitting, by tests of many kinds, and by replay."""
