"""One kernel for many runs of chapters, since starting one takes longer than most chapters do."""

import ast
import json
import re
from html import unescape

from helpers import PATIENCE
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from papermill.translators import PythonTranslator
from test_conventions import cells_of, names_of

from bfcore._run.kernel import use_socket_files


def imports_of(source):
    statements = ast.parse(source).body
    return "\n".join(
        ast.unparse(s) for s in statements if isinstance(s, ast.Import | ast.ImportFrom)
    )


def follow_the_study(sources):
    """Return the numbers of the code cells that depend on the study, and of those that they use."""
    origins, uses, following = {}, [], set()
    for number, source in enumerate(sources):
        taken, bound = names_of(source)
        uses.append({origins[name] for name in taken & origins.keys()})
        if "globals()," in source or uses[number] & following:
            following.add(number)
        origins |= dict.fromkeys(bound - names_of(imports_of(source))[1], number)
    for number in reversed(range(len(sources))):
        if number in following:
            following |= uses[number]
    return following


class Page:
    """What one run of a chapter showed."""

    def __init__(self):
        self.outputs, self.keys = [], None

    @property
    def notes(self):
        return [note for o in self.outputs if (note := o.get("metadata", {}).get("bfcore_caution"))]

    @property
    def is_the_example(self):
        return any("its own example" in note for note in self.notes)

    @property
    def errors(self):
        return [o for o in self.outputs if "traceback" in o or o.get("name") == "stderr"]

    @property
    def text(self):
        """The computed text alone, so that a number in the written prose passes no test."""
        forms = (o.get("data", {"text": o.get("text", "")}) for o in self.outputs)
        html = " ".join(str(v) for form in forms for kind, v in form.items() if "png" not in kind)
        return " ".join(unescape(re.sub(r"</?[a-z][^<>]*>", " ", html)).split())


class SharedKernel:
    def __init__(self, folder):
        self.manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        use_socket_files(self.manager)
        self.manager.start_kernel(cwd=str(folder), extra_arguments=[f"--ipython-dir={folder}"])
        self.client = self.manager.client()
        self.client.start_channels()
        self.client.wait_for_ready(PATIENCE)

    def close(self):
        self.client.stop_channels()
        self.manager.shutdown_kernel(now=True)

    def run(self, code, page):
        """Run one cell as Jupyter does, and return the kernel's reply."""
        return self.client.execute_interactive(
            code,
            timeout=PATIENCE,
            stop_on_error=False,
            output_hook=lambda message: page.outputs.append(message["content"]),
        )["content"]

    def value(self, expression):
        page = Page()
        self.run(f"print(__import__('json').dumps({expression}))", page)
        assert page.errors == []
        return json.loads("".join(output.get("text", "") for output in page.outputs))

    def run_all(self, job, *, afresh=True, every_cell=False):
        """Run a chapter with its parameters, up to any error.

        What would only repeat the stored outputs is left to nbval: the cells that do not depend on
        the study, and all that follows once the chapter falls back on its own example.
        """
        page, cells = Page(), [cell for cell in cells_of(job.source) if cell.is_code]
        wanted = follow_the_study([cell.source for cell in cells])
        if afresh:
            self.run("%reset -f", page)
        for number, cell in enumerate(cells):
            if page.errors or page.is_the_example:
                break
            if "parameters" in cell.tags:
                self.run(cell.source, page)
                self.run(PythonTranslator.codify(job.parameters), page)
            elif every_cell or number in wanted:
                self.run(cell.source, page)
            else:
                self.run(imports_of(cell.source), page)
            if "globals()," in cell.source and not page.errors:
                study = "result.study" if "start_with_design(" in cell.source else "study"
                page.keys = self.value(f"{study}.to_dict()")
        return page
