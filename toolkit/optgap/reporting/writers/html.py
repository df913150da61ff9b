"""One self-contained page, with no scripts and nothing to fetch."""

import base64
import re
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from optgap.reporting.blocks import Document
from optgap.reporting.text import one_line

_SHORT_EQUATION = re.compile(r"\b[np] [=<≥] (?=\d)")


def html_page(document: Document, drawings: Mapping[str, bytes]) -> str:
    environment = Environment(
        loader=PackageLoader("optgap.reporting", "writers"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "line": _line}
    images = {name: base64.b64encode(svg).decode() for name, svg in drawings.items()}
    return environment.get_template("page.html.j2").render(document=document, images=images)


def _line(text: str) -> str:
    return _SHORT_EQUATION.sub(lambda match: match[0].replace(" ", "\N{NO-BREAK SPACE}"), one_line(text))
