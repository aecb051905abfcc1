"""What the recipes share: comparators, other libraries' optimisers, timing and tables."""
