"""``python -m bfcore`` is the same as ``bfcore``."""

from bfcore._cli import script

script()
