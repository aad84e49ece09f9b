"""`python -m mliga_ray` is `mliga`."""

from mliga_ray.cli import main

main()
