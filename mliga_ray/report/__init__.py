"""From a results folder to tables, and from those to text, data files and a page.

`results` reads the folder, `comparison` and `statistics` work out the figures, and `contents`
arranges them as the tables that every output shows.
"""

from importlib.util import find_spec

NEEDS_SCIPY = (
    "`mliga report` needs scipy: install the `report` extra, as in pip install '.[report]'"
)


def is_installed() -> bool:
    return find_spec("scipy") is not None
