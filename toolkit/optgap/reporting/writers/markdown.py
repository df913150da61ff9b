"""The report as Markdown, for a git host."""

import re
from collections.abc import Iterable, Mapping

from optgap.reporting.blocks import Block, Bullets, Code, Document, Paragraph, Table
from optgap.reporting.text import one_line

# An underscore inside a word means nothing, and names are easier to read without the escape.
_MARKUP = re.compile(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])")
_LIST_MARK = re.compile(r"^(\d*)([-+]|(?<=\d)[.)](?= |$))")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def markdown_page(document: Document, figure_files: Mapping[str, str]) -> str:
    parts = [f"# {_inline(document.title)}", _paragraph(document.subtitle)]
    parts += ["## Findings", _bullets(document.findings)]
    parts += [f"> **Note.** {_inline(warning)}" for warning in document.warnings]
    for section in document.sections:
        parts.append(f"## {_inline(section.title)}")
        parts += [_block(block, figure_files) for block in section.blocks]
    return "\n\n".join(filter(None, parts)) + "\n"


def _block(block: Block, figure_files: Mapping[str, str]) -> str:
    if isinstance(block, Paragraph):
        return _paragraph(block.text)
    if isinstance(block, Bullets):
        return _bullets(block.items)
    if isinstance(block, Code):
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block.text))])
        return f"{fence}text\n{block.text}\n{fence}"
    if isinstance(block, Table):
        rule = ["--:" if alignment == "number" else ":--" for alignment in block.alignments]
        rows = [map(_inline, block.header), rule, *(map(_inline, row) for row in block.rows)]
        return _paragraph(block.full_caption) + "\n\n" + "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"![{block.name}]({figure_files[block.name]})\n\n*{_inline(block.caption)}*"


def _bullets(items: Iterable[str]) -> str:
    return "\n".join(f"- {_paragraph(item)}" for item in items)


def _paragraph(text: str) -> str:
    return _LIST_MARK.sub(r"\1\\\2", _inline(text))


def _inline(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", one_line(text).strip()).translate(_ENTITIES)
