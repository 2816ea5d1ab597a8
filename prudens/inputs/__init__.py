"""Reads a workspace's settings and input files."""
