"""Builds the console's page as a single file, which loads with one request and no other source."""

from __future__ import annotations

import base64
import hashlib
from pathlib import Path

import jinja2

from ..ros.names import add_namespace

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = (
    Path(__file__).parents[1] / "report" / "drawing.js",
    *(_PAGE / f"{name}.js" for name in ("link", "commands", "floor", "charts", "forms", "console")),
)


def build_page(namespace: str) -> tuple[str, str]:
    """Return the HTML for a fleet in this ``namespace``, and its Content-Security-Policy.

    The policy allows the page's own script and style by their hashes, and no others.
    """
    script = "\n".join(path.read_text(encoding="utf-8") for path in _SCRIPTS)
    style = (_PAGE / "console.css").read_text(encoding="utf-8")
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_PAGE), autoescape=True)
    stop = add_namespace(namespace, "`agreement fleet stop`").strip("`")
    html = environment.get_template("console.html").render(
        script=script, style=style, namespace=namespace, stop_command=stop
    )
    return html, (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
