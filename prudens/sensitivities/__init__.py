"""What the figures would be on another basis."""
