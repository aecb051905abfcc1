"""The migration of checkpoints of format 1.

Such a file stores values without their points, which can only be found by running its scheduler
again with the same random numbers. So this folder keeps the order in which release 0.1 drew them.
Its arithmetic must stay as it is, down to the rounding.

The starts, selectors, topologies and local searches have no stand-ins yet. Add one before you
change how any of them draws or rounds, or such a file loses the evaluations made since its
snapshot. `former_rounding.py` does that for the sums that releases 0.1 and 0.2 reordered.

On another kind of machine this gives the points to within rounding. Where it cannot be done and the
best value is among those concerned, they are evaluated again, with a warning.
"""
