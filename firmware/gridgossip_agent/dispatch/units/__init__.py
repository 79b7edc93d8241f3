"""Resources, and how each answers a target."""
