"""What identifies a run in a stored file."""
