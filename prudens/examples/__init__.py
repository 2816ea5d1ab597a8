"""Writes the example workspaces, whose insurers are made up."""

from prudens.examples.workspace import holds_example, write_example

__all__ = ["holds_example", "write_example"]
