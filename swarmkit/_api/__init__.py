"""The entry points: minimize, and ask and tell."""
