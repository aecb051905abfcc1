"""Checkpoints: a run saved to a file, and resumed from it."""
