"""Run the README and the tutorials, and renew their output and pictures.

python docs/tools/refresh.py [PAGE ...]
"""

import io
import re
import shutil
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).resolve().parents[1]
CELL = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.MULTILINE | re.DOTALL)


def refresh(page):
    namespace = {}

    def run(cell):
        with redirect_stdout(io.StringIO()) as stream:
            exec(compile(cell[1], page.name, "exec"), namespace)
        output = stream.getvalue()
        return f"```python\n{cell[1]}```\n" + f"\n```text\n{output}```\n" * bool(output)

    with TemporaryDirectory() as folder, chdir(folder):
        page.write_text(CELL.sub(run, page.read_text()))
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "images")


if __name__ == "__main__":
    pages = sys.argv[1:] or [DOCS.parent / "README.md", *DOCS.glob("tutorials/*.md")]
    for page in [Path(own).resolve() for own in pages]:
        refresh(page)
