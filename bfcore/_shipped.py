"""Where the book and its data are: inside an installed wheel, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_compendium" if (_PACKAGE / "_compendium").is_dir() else _PACKAGE.parent
BOOK = ROOT / "book"
DATA = ROOT / "data"
