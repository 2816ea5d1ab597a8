"""Writes the example workspaces, whose insurers are made up."""

from prudens.examples.workspace import BLANK, holds_example, write_example

__all__ = ["BLANK", "holds_example", "write_example"]
