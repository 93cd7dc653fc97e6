"""What is shipped: the version, and the book and its data, in a wheel or in a checkout."""

from pathlib import Path

VERSION = "0.4.0"
_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_compendium" if (_PACKAGE / "_compendium").is_dir() else _PACKAGE.parent
BOOK = ROOT / "book"
DATA = ROOT / "data"
