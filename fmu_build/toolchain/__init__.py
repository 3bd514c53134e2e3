"""The C compiler, and the platforms that it builds for."""
