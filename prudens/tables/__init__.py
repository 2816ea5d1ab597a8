"""Declares every table once. The readers, the gates and the warehouse follow from here."""
