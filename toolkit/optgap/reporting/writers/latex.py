"""Tables for pdflatex, in ASCII. They need booktabs, and longtable where they pass a page."""

import textwrap
import unicodedata
from collections.abc import Iterable

from optgap.reporting.blocks import Table
from optgap.reporting.text import one_line, shortened

_ROWS_ON_A_PAGE = 30
_LONGEST_CELL = 500
_HEADER_LINE = 12
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{
        character: "{" + character + "}" for character in "[]*"
    },  # or the line break before them would take them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "…": r"\dots{}",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
}
_ESCAPES |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
    for letter in "αβγδεζηθικλμνξπρστφχψω"
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True))


def latex_table(table: Table) -> str:
    alignments = table.alignments
    prose = f"p{{{0.45 / max(alignments.count('prose'), 1):.2f}\\linewidth}}"
    columns = "".join({"name": "l", "number": "r", "prose": prose}[alignment] for alignment in alignments)
    header = " & ".join(
        _heading(name, alignment) for name, alignment in zip(table.header, alignments, strict=True)
    )
    head = [r"\toprule", header + r" \\", r"\midrule"]
    starts = table.group_starts
    body = [
        ("\\addlinespace\n" if index in starts else "") + " & ".join(map(_cell, row)) + r" \\"
        for index, row in enumerate(table.rows)
    ]
    caption = f"\\caption{{{_escaped(table.full_caption)}}}\\label{{tab:{table.name}}}"
    if len(body) > _ROWS_ON_A_PAGE:
        opening = [r"{\footnotesize", f"\\begin{{longtable}}{{{columns}}}", caption + r" \\"]
        lines = [
            *opening,
            *head,
            r"\endfirsthead",
            *head,
            r"\endhead",
            *body,
            r"\bottomrule",
            r"\end{longtable}}",
        ]
    else:
        opening = [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize",
            caption,
            f"\\begin{{tabular}}{{{columns}}}",
        ]
        lines = [*opening, *head, *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def latex_collection(files: Iterable[str]) -> str:
    """A whole document that shows the tables in these files."""
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[a4paper,landscape,margin=15mm]{geometry}",
        r"\usepackage{booktabs,longtable}",
        r"\setlength{\belowcaptionskip}{6pt}",
        r"\setlength{\LTcapwidth}{\linewidth}",
        r"\begin{document}",
    ]
    return (
        "\n".join([*preamble, *(f"\\input{{{file}}}\\clearpage" for file in files), r"\end{document}"]) + "\n"
    )


def _heading(name: str, alignment: str) -> str:
    lines = textwrap.wrap(one_line(name), _HEADER_LINE, break_long_words=False, break_on_hyphens=False)
    if len(lines) < 2:
        return _escaped(name)
    side = "r" if alignment == "number" else "l"
    return f"\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(map(_escaped, lines)) + r"\end{tabular}"


def _cell(text: str) -> str:
    escaped = _escaped(shortened(text, _LONGEST_CELL))
    return "$-$" + escaped[1:] if text[:1] == "-" and text[1:2].isdigit() else escaped


def _escaped(text: str) -> str:
    composed = unicodedata.normalize("NFC", one_line(text))
    return "-{}-".join("".join(map(_character, part)) for part in composed.split("--"))


def _character(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
