"""What goes out to the boards: their configurations and the clock."""
