"""Execute the notebooks side by side and store their output, or only check that they run."""

import argparse
import os
import sys
from base64 import b64decode, b64encode
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from PIL import Image
from traitlets.config import Config

from rescheduler.common.storage import write_atomically

FOLDER = Path(__file__).parent
CELL_TIMEOUT = 900
JOBS = 2
"""A notebook's studies use every core, so one more notebook is enough to fill its pauses."""


def execute(path: Path) -> nbformat.NotebookNode:
    """The notebook with fresh output, and without the times that would change on every run."""
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as private:
        # Sockets in a private folder, where the system has them, so that the kernel opens no port.
        sockets = {"transport": "ipc", "ip": f"{private}/kernel"} if os.name == "posix" else {}
        NotebookClient(
            notebook,
            config=Config(KernelManager=Config(sockets)),
            timeout=CELL_TIMEOUT,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": path.parent}},
        ).execute()
    return notebook


def outputs_of(notebook: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def warnings_in(notebook: nbformat.NotebookNode) -> str:
    """What the cells wrote to standard error, which a reader should not have to see."""
    return "".join(out.text for out in outputs_of(notebook) if out.get("name") == "stderr")


def shrink_images(notebook: nbformat.NotebookNode) -> None:
    """Give each figure a palette, which is all that its few colours need."""
    for output in outputs_of(notebook):
        if png := output.get("data", {}).get("image/png"):
            image, small = Image.open(BytesIO(b64decode(png))).convert("RGB"), BytesIO()
            image.quantize(method=Image.Quantize.MAXCOVERAGE).save(small, "PNG", optimize=True)
            output.data["image/png"] = b64encode(small.getvalue()).decode()


def run(path: Path, store: bool) -> bool:
    """Execute one notebook, print its time or its fault, and return whether it succeeded."""
    began = perf_counter()
    try:
        notebook = execute(path)
    except CellExecutionError as error:
        print(f"{path.name}: {error}", file=sys.stderr)
        return False
    if warnings := warnings_in(notebook):
        print(f"{path.name} wrote to standard error:\n{warnings}", file=sys.stderr)
        return False
    if store:
        shrink_images(notebook)
        write_atomically(path, nbformat.writes(notebook) + "\n")
    print(f"{path.name}: {perf_counter() - began:.0f} s", flush=True)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default all")
    parser.add_argument("--check", action="store_true", help="reduce the size, and write nothing")
    parser.add_argument("--jobs", type=int, default=JOBS, help="how many to execute at a time")
    options = parser.parse_args()
    # The prose describes the full size, so no other output may be stored.
    os.environ["RAILCREW_QUICK"] = "1" if options.check else ""
    paths = options.notebooks or sorted(FOLDER.glob("*.ipynb"))
    with ProcessPoolExecutor(options.jobs) as pool:
        succeeded = list(pool.map(partial(run, store=not options.check), paths))
    sys.exit(0 if all(succeeded) else 1)


if __name__ == "__main__":
    main()
