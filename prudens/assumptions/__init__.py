"""The rates at which policyholders die, become disabled and lapse."""
