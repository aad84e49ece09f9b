"""Many independent runs on a pool of actors. `messages` alone does not import Ray."""
