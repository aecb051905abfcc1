"""All that needs numba. `build` is the way in."""
