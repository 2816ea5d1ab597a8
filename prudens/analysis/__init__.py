"""The analyses show what the figures would be on other assumptions, and why they have moved."""
