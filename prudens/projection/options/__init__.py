"""The passes for policies with bonuses, rational lapses or a guarantee on their fund."""
