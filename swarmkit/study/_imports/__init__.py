"""Published results, read from the tables that people save."""
