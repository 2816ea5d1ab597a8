"""The analysis of change between two stored versions, and how `prudens diff` prints it."""
