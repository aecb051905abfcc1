"""The migration of checkpoints of format 1.

Such a file stores values without their points, which can only be found by running its scheduler
again with the same random numbers. So this folder keeps the order in which release 0.1 drew them.
Its arithmetic must stay as it is, down to the rounding.
"""
