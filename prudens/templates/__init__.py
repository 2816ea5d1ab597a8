"""Lays out the supervisor's reporting templates, fills them, and states what must add up."""
