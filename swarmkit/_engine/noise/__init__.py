"""Runs on a noisy objective, which repeat evaluations and answer by their means."""
