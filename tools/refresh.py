"""Store new chapter outputs and key tables: python tools/refresh.py [CHAPTER ...]."""

import base64
import json
import re
import sys

from bfcore import _shipped
from bfcore._keys.template import key_tables
from bfcore._run.kernel import execute
from bfcore._study.chapters import chapter_names, defaults_of, example_file


def refresh_keys() -> None:
    """Write the keys, as the code defines them, into the page on study files."""
    page = _shipped.BOOK / "study-file.md"
    between = r"(?s)(?<=<!-- keys: written by make refresh -->\n\n).*(?=\n<!-- end of keys -->)"
    text = re.sub(between, lambda _: key_tables(), page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")


def refresh_readme_figure() -> None:
    """Save the last figure of the chapter on thresholds, which the README shows."""
    cells = json.loads((_shipped.BOOK / "thresholds.ipynb").read_text(encoding="utf-8"))["cells"]
    forms = (output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
    *_, png = (form["image/png"] for form in forms if "image/png" in form)
    (_shipped.BOOK / "readme-figure.png").write_bytes(base64.b64decode(png))


def refresh_example(chapter: str) -> None:
    """Keep a copy of a chapter's parameters, for it to fall back on when a reader's study fails."""
    lines = (f'  "{name}": {json.dumps(value)}' for name, value in defaults_of(chapter).items())
    example_file(chapter).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main(names: list[str]) -> None:
    """Refresh the named chapters, or all, and fail on one that writes to standard error."""
    refresh_keys()
    for name in names or chapter_names():
        print(f"Refreshing {name}")
        path = _shipped.BOOK / f"{name}.ipynb"
        refresh_example(name)
        execute(path, path, {})
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            for output in cell.get("outputs", ()):
                if output.get("name") == "stderr":
                    sys.exit(f"{name} stored a warning; mend its cause:\n{''.join(output['text'])}")
    refresh_readme_figure()


if __name__ == "__main__":
    main(sys.argv[1:])
