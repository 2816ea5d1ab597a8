"""What `prudens verify` claims: that a version is intact, and that its figures are reproduced."""
