"""Several searches of one problem that trade elites. Only `actors` and `placement` need Ray."""
