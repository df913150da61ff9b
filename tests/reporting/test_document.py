import html
import json
import shutil
import subprocess
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from optgap import InputError
from optgap.reporting.canvas import legend_below
from optgap.reporting.document import Bullets, Code, Document, Figure, Section, Table, write_document
from optgap.reporting.folder import MANIFEST
from optgap.reporting.text import without_local_folders
from optgap.reporting.writers.csv import csv_text, unguarded
from optgap.reporting.writers.markdown import markdown_page

NAMES = [
    "<script>",
    "=1+1",
    "50%_a&b",
    "$x$",
    "a|b",
    "../x",
    "_a_",
    "[b](c)",
    "*",
    r"\input{x}",
    "Ašić 名",
    "- 1. `",
]


def document(names=NAMES, figure="lines", repeats=1):
    def draw(canvas):
        canvas.add_subplot().plot([0, 1])
        legend_below(canvas, {name: {} for name in names})

    cells = pd.DataFrame({"name": names * repeats, "a rather long heading": "-1.5"})
    blocks = [Bullets(names), Table("names", " ".join(names), cells), Code("```\n<b>")]
    blocks += [Figure(figure, "Lines.", draw)] if figure else []
    return Document("Title", "Subtitle", ["Found."], [Section("Names", blocks)], {"runs": cells})


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_names_stay_text_in_the_page_and_the_figure(tmp_path):
    page = write_document(document(), tmp_path).read_text(encoding="utf-8")
    assert "<script>" not in page and "<b>" not in page
    assert all(f">{name}</td>" in html.unescape(page) for name in NAMES)
    assert set(NAMES) <= set(ElementTree.parse(tmp_path / "figures/lines.svg").getroot().itertext())
    assert (tmp_path / "figures/lines.pdf").read_bytes().startswith(b"%PDF")


@given(st.sampled_from(NAMES) | st.text("ab1 .-+_*`|\\<>&#[]()!~=$", min_size=1).map(str.strip).filter(bool))
def test_markdown_renders_any_name_as_itself(name):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    rendered = html.unescape(parser.render(markdown_page(document([name], figure=None), {})))
    assert f"<li>{name}</li>" in rendered and f">{name}</td>" in rendered


@given(st.text("'=+-@ a1", min_size=1))
def test_csv_cells_are_no_formulas_and_read_back(text):
    cell = csv_text(pd.DataFrame({"name": [text], "value": [-0.1]})).splitlines()[1].removesuffix(",-0.1")
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert unguarded(cell) == text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
@pytest.mark.parametrize("repeats", [1, 30])
def test_latex_compiles(tmp_path, repeats):
    write_document(document([*NAMES, '{~^#"\n\n', "α ≤ ∞"], figure=None, repeats=repeats), tmp_path)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


def test_the_users_files_stay_and_ours_are_replaced(tmp_path, capsys):
    theirs = {"report.md": b"my notes", "figures": b"a file", "tables.tex": b"mine"}
    for name, content in theirs.items():
        (tmp_path / name).write_bytes(content)
    write_document(document(figure="first"), tmp_path)
    (tmp_path / "runs.csv").write_bytes(b"edited")
    write_document(document(["new name"], figure="second"), tmp_path)
    files = files_in(tmp_path)
    assert files.items() >= (theirs | {"runs.csv": b"edited"}).items()
    assert b"(figures-optgap/second.svg)" in files["report-optgap.md"]
    assert b"new name" in files["report.html"] and b"new name" in files["runs-optgap.csv"]
    assert not any("first" in name for name in files)
    assert "report-optgap.md" in capsys.readouterr().err


def test_the_same_document_gives_the_same_files(tmp_path):
    write_document(document(), tmp_path)
    first = files_in(tmp_path)
    write_document(document(), tmp_path)
    assert files_in(tmp_path) == first


def test_a_file_or_a_newer_folder_is_refused(tmp_path):
    (tmp_path / MANIFEST).write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="newer"):
        write_document(document(), tmp_path)
    with pytest.raises(InputError, match="must be a folder"):
        write_document(document(), tmp_path / MANIFEST / "below")


def test_local_folders_are_cut_from_text(tmp_path):
    (tmp_path / "my work").mkdir()
    assert without_local_folders(f"in '{tmp_path}/my work/a.py:f', 1/2") == "in 'a.py:f', 1/2"
    assert without_local_folders("../x </b></i> a/tmp/b") == "../x </b></i> a/tmp/b"
