"""What the figures would be on other assumptions, and why they have moved."""
