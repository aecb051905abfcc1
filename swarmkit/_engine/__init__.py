"""The one run loop, and its compiled generation.

The loop is in Python, and calls two kernels in `generation.py` around the objective. `move` draws
the rules, takes their steps, and applies the speed limit and the boundary. `accept` updates the
bests and lets the components learn. Both call compiled methods by their addresses. Whatever a
component does in Python is done just before or after them.

If a generation needs no Python but the objective, `compiled_loop.py` hands many of them to one
kernel, which calls the same two. It mirrors the few lines of `SchedulerRun.step` that keep the
counts, so change both together; `tests/minimize/test_compiled_objective.py` compares them.

A compiled method gets `self`, the swarm and its context as *views* (`_compiler/layouts.py`):
pointers to slots that Python has filled. `swarm.random()` advances the very generator that
`swarm.rng` is.

The same kernels and methods also run as Python, and a run may change form between any two
generations. So built-in code must give the same bits in both: use `math` and not NumPy for `exp`
and the like, write a square as a product, and use `swarmkit.sums` and not `reorder=True`.
`tests/test_forms.py` checks every preset and suite. A user's code is not known to agree, so it
keeps one form for a whole run.
"""
