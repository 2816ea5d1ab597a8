"""What `prudens explain` prints."""
