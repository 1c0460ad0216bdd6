"""A report as one HTML file that needs nothing else: no script, no font, no request."""

import base64
import re
from importlib.resources import files

from gridswarm._report.canvas import rendered
from gridswarm._report.document import Document, Figure


def _image(figure: Figure) -> str:
    svg = re.sub(rb'<path d="[^"]*"', _shortened, rendered(figure, "svg"))
    return "data:image/svg+xml;base64," + base64.b64encode(re.sub(rb">\s+<", b"><", svg)).decode("ascii")


def _shortened(path: re.Match[bytes]) -> bytes:
    """A tenth of a point is as fine as a screen shows, and a third smaller."""
    return re.sub(rb"(\.\d)\d+", rb"\1", path[0]).replace(b" \nL", b"")


def html_document(document: Document) -> str:
    from jinja2 import Environment, StrictUndefined

    templates = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined)
    page = templates.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    return page.render(document=document, image=_image, kind=lambda block: type(block).__name__)
