"""The model of lapse rates on the policies' own experience."""
