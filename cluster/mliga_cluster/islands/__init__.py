"""Several searches of one problem that trade elites. Only `berth` and what uses it import Ray."""
