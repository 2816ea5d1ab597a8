"""What each product pays: its covers, their schedules, and the presets."""
