"""Runs plain Python either as it is, or as machine code that numba makes of it.

Both forms come from one source and give the same numbers. `policy` says which is used when.

What can be compiled:

- `kernel`: a Kernel is a function of arrays and numbers. A Code is one that is called by address.
- `functions`: a Compiled is a function with the plain helpers that it calls.
- `programs`: a Program is a component's method with all that it calls. A Variant is a Program for
  one Layout of settings and state.
- `entries`: an Entry is the loop around one kind of method, such as the one over a rule's steps.
- `bound_methods`: a BoundMethod connects a Variant to one component in one run.
- `checked`, `objective`: a user's compiled function, and how machine code calls an objective.

What it works on:

- `layouts`: a Block is a row of 64-bit slots that Python fills. A Layout names what they hold.
  Machine code sees a Block as a View, with attributes. A Frame is the slots of one call, of which
  some are Shared with other Blocks. `swarm_views` and `values` have the layouts.
- `python_form`, `settled`: what stands for those views when the code runs as Python.
- `primitives`: the few operations that machine code needs and Python lacks.

`checks` and `faults` find and describe faults in a user's code. Only `machine` imports numba.
"""
