"""Models lapse rates on the policies' own experience."""
