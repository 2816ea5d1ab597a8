"""The example workspaces and the made-up insurer."""

from prudens.examples.workspace import holds_example, write_example

__all__ = ["holds_example", "write_example"]
