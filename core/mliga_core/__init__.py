"""The solver: numpy and numba only. Internal; the public surface is `mliga_ray`."""
