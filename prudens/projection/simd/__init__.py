"""The means by which the projection is compiled and works on eight policies at once."""
