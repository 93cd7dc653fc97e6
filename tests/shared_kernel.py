"""One kernel for many runs of chapters, since starting one takes longer than most chapters do."""

import json
import re
from html import unescape

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from papermill.translators import PythonTranslator

from bfcore._run.kernel import use_socket_files

PATIENCE = 600  # seconds, for a busy machine


class Page:
    """What one run of a chapter showed."""

    def __init__(self):
        self.outputs = []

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

    def run_all(self, job, *, afresh=True):
        """Run a chapter with its parameters, up to any error.

        It also ends once the chapter falls back on its own example, as nbval runs the rest of that.
        """
        page = Page()
        if afresh:
            self.run("%reset -f", page)
        for cell in json.loads(job.source.read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code" and not (page.errors or page.is_the_example):
                self.run("".join(cell["source"]), page)
                if "parameters" in cell["metadata"].get("tags", ()):
                    self.run(PythonTranslator.codify(job.parameters), page)
        return page
