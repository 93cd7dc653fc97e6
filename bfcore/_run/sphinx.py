"""The Sphinx extension that both the book and a re-run report are built with."""

import importlib.util
import json
import os
import re
import shutil
from functools import partial
from pathlib import Path
from typing import Any

from docutils import nodes
from myst_parser.mdit_to_docutils.base import default_slugify

from bfcore._run import page_data

_BOXES = {
    "Definition": "note",
    "Algorithm": "note",
    "Lemma": "tip",
    "Proposition": "tip",
    "Theorem": "tip",
    "Corollary": "tip",
    "False claim": "warning",
    "Warning": "warning",
    "Remark": "seealso",
    "Proof": "bfcore-proof",
}
_LEAD = re.compile(rf"\*\*(({'|'.join(_BOXES)})\b.*?)\.\*\*\s*(.*)", re.DOTALL)
_NUMBERED = re.compile(r"[A-Z][a-z ]+ \d+\.\d+")
_ANCHOR = re.compile(r"(\]\((?:[\w-]+\.(?:ipynb|md))?#)((?:[^()\s]|\([^()\s]*\))+)(?=\))")
_LINK = re.compile(r"\[([^\[\]]+)\]\(([\w-]+\.(?:ipynb|md))(?:#[^)]*)?\)")
_DOCSTRINGS = re.compile(r"<!-- docstrings\n(.*?)-->", re.DOTALL)


def _boxed(text: str) -> str:
    """Put a cell that opens with a bold lead, such as **Theorem 4.5 (name).**, in a box."""
    if not (lead := _LEAD.fullmatch(text)):
        return text
    title, kind, body = lead.groups()
    number = _NUMBERED.match(title)
    name = f":name: {nodes.make_id(number[0])}\n" if number else ""
    heading = " ".join(title.split())
    return f":::::{{admonition}} {heading}\n:class: {_BOXES[kind]}\n{name}\n{body}\n:::::"


def read(app: Any, page: str, source: list[str]) -> None:
    """Rewrite a page's source before it is parsed."""
    path = Path(app.env.doc2path(page))

    def linked(text: str | list[str]) -> str:
        """Turn Jupyter's names for headings, such as #Simon-1989, into those of the book."""
        text = _ANCHOR.sub(lambda m: m[1] + default_slugify(m[2]), "".join(text))
        if not app.config.bfcore_report:
            return text
        # In a report, a link to a chapter that was not re-run becomes plain text.
        return _LINK.sub(lambda m: m[0] if path.with_name(m[2]).exists() else m[1], text)

    if path.suffix == ".md":
        source[0] = _DOCSTRINGS.sub(r"```{eval-rst}\n\1```", linked(source[0]))
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _boxed(linked(cell["source"]))
        if "hide-cell" in cell["metadata"].get("tags", ()):
            prompts = {f"code_prompt_{v.lower()}": f"{v} the calculation" for v in ("Show", "Hide")}
            cell["metadata"]["mystnb"] = prompts | cell["metadata"].get("mystnb", {})
        for output in cell.get("outputs", ()):
            if markdown := output.get("data", {}).get("text/markdown"):
                output["data"]["text/markdown"] = linked(markdown)
    source[0] = json.dumps(notebook)


def fold_exercises(_app: Any, tree: Any) -> None:
    """Turn each section headed Exercise into a box, and its Solution into one that folds out."""
    for section in reversed(list(tree.findall(nodes.section))):
        title = section[0].astext()
        if re.match(r"Exercise \d|Solution\b", title):
            is_solution = title.startswith("Solution")
            classes = ["dropdown", "bfcore-solution"] if is_solution else ["bfcore-exercise"]
            box = nodes.admonition("", *section.children, classes=classes)
            section.replace_self(box)


# Of the 24 MB that the package holds, a page needs only the script, its fonts and its add-ons.
_MATHJAX_PARTS = ("tex-chtml.js", "output/chtml/fonts/woff-v2", "input/tex/extensions")


def _copy_mathjax(app: Any, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    package = importlib.util.find_spec("sphinx-mathjax-offline")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("sphinx-mathjax-offline is not installed")
    for part in _MATHJAX_PARTS:
        source = Path(package.origin).parent / "static" / "mathjax" / part
        target = Path(app.outdir, "_static", "mathjax", part)
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            shutil.copytree(source, target, dirs_exist_ok=True)
        else:
            shutil.copyfile(source, target)


def _describe_figures(_app: Any, tree: Any) -> None:
    """Join each figure to its caption, and to the alternative text that `show_figure` stored."""
    for image in list(tree.findall(nodes.image)):
        if image.parent.get("mime_type") == "image/png":
            for form in image.parent.parent.children:
                if form.get("mime_type") == "text/plain":
                    image["alt"] = form.astext().rpartition("\n")[0]
            output = image.parent.parent
            if caption := output.next_node(descend=False, siblings=True):
                # One block, so that a printer keeps the two on one page.
                figure = nodes.container(classes=["bfcore-figure"])
                output.parent.insert(output.parent.index(output), figure)
                for part in (output, caption):
                    part.parent.remove(part)
                    figure += part


def _drop_remote_scripts(_app: Any, _page: str, _template: str, context: Any, _tree: Any) -> None:
    """Remove Thebe, which Jupyter Book always loads, and which points at a CDN."""
    for kind in ("script_files", "css_files"):
        files = context.get(kind, [])
        files[:] = [f for f in files if "thebe" not in f"{f.filename} {f.attributes}".lower()]


def _use_own_kernels(app: Any) -> None:
    """Have the book execute its chapters in the same kind of kernel as ``bfcore run`` does."""
    if not app.config.bfcore_report:  # a report executes nothing, and these imports are slow
        from bfcore._run.kernel import OwnPython

        direct: Any = importlib.import_module("myst_nb.core.execute.direct")  # it has no setting
        run = direct.single_nb_execution
        direct.single_nb_execution = partial(run, kernel_manager_class=OwnPython)


def _add_repository_buttons(_app: Any, config: Any) -> None:
    """Link the book to its repository and to Binder, if a build on GitHub names them."""
    server, name, commit = (os.getenv(f"GITHUB_{v}") for v in ("SERVER_URL", "REPOSITORY", "SHA"))
    if server == "https://github.com" and name and commit and not config.bfcore_report:
        options = config.html_theme_options
        options.update(repository_url=f"{server}/{name}", repository_branch=commit)
        options["use_repository_button"] = True
        options["launch_buttons"].update(
            binderhub_url="https://mybinder.org", notebook_interface="jupyterlab"
        )


def _add_templates(_app: Any, config: Any) -> None:
    config.html_additional_pages = {"search": "search.html"}
    config.html_context["mathjax"] = config.mathjax3_config  # for the maths in its excerpts
    config.templates_path = [*config.templates_path, str(Path(__file__).with_name("templates"))]


def _drop_sphinx_search(app: Any) -> None:
    app.builder.search = False  # `page_data` writes the index instead


def setup(app: Any) -> dict[str, bool]:
    """Make pages work with no network, and let a report hold only some of the chapters."""
    app.add_config_value("bfcore_report", False, "env")
    app.connect("builder-inited", _use_own_kernels)
    app.connect("config-inited", _add_repository_buttons)
    app.connect("config-inited", _add_templates)
    app.connect("builder-inited", _drop_sphinx_search)
    app.connect("doctree-read", _describe_figures)
    app.connect("source-read", read)
    app.connect("doctree-read", fold_exercises, priority=100)  # before headings are listed
    app.connect("html-page-context", _drop_remote_scripts, priority=900)
    app.connect("build-finished", _copy_mathjax)
    app.connect("build-finished", page_data.write)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
