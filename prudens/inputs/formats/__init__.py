"""Opens a file of any format as a grid of text."""
