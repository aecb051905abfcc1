"""The statistics of stored runs, and what they show."""
