"""Run the `sh` and `python` blocks of Markdown pages, each page in an empty folder.

A block whose first line is `# file: NAME` is saved under that name. Other kinds of block are not run.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# file: (\S+)\n")
INTERPRETERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
SECONDS_PER_BLOCK = 300


def failure_of(page: Path) -> str | None:
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:
        for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
            if name := FILE_NAME.match(code):
                Path(folder, name[1]).write_text(code[name.end() :], encoding="utf-8")
            elif language in INTERPRETERS:
                run = subprocess.run(
                    [*INTERPRETERS[language], code], cwd=folder, env=environment, text=True,
                    stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=SECONDS_PER_BLOCK,
                )  # fmt: skip
                if run.returncode:
                    return f"{page}: this block exits with {run.returncode}\n{code}\n{run.stdout}"
    return None


def main() -> None:
    pages = [Path(name) for name in sys.argv[1:]]
    with ThreadPoolExecutor(2) as pool:
        failures = [failure for failure in pool.map(failure_of, pages) if failure]
    print(*failures, f"The examples of {len(pages) - len(failures)} of {len(pages)} pages ran.", sep="\n")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
