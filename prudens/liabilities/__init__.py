"""The monthly projection of policies, on the base and every life stress."""
