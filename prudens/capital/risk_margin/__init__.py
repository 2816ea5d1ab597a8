"""The risk margin is the cost of holding the future SCRs until the last policy ends."""
