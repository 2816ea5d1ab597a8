"""The example workspaces and the made-up insurer."""

from prudens.examples.workspace import write_example

__all__ = ["write_example"]
