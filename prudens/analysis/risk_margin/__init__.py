"""The risk margin is found by other designs than the law's, for comparison."""
