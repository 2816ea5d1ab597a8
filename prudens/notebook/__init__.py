"""What `prudens.Workspace` offers to notebooks and scripts."""
