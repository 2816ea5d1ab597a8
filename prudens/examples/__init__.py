"""The example workspaces and the made-up insurer."""
