"""Writes the text that `prudens explain` prints."""
