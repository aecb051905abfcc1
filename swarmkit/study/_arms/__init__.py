"""Arms that are derived from a scheduler."""
