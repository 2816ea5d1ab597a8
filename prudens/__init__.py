"""Prudens closes a life insurer's Solvency II quarter."""
