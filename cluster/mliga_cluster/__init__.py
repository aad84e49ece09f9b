"""Everything that imports Ray. Internal; the public surface is `mliga_ray`."""
