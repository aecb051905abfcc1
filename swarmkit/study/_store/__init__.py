"""A study's file, and which of its runs belong to which arm and problem."""
