"""Sessions, calendars, zones, and the grid of each trading day."""
