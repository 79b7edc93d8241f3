"""What the host shares with the boards: topics, messages and numbers."""
