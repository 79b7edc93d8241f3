"""What comes in: the boards' reports and presence, streamed inputs and edits."""
