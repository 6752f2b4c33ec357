"""A page's blocks as HTML, with its style, script and pictures inside."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files

import jinja2

from hydrotune.reports.pages.blocks import Block, Heading, Sentence

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hydrotune.reports"),
    autoescape=True,
    trim_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def page_html(title: str, answer: Sequence[Sentence], warning: str, blocks: Sequence[Block]) -> str:
    """`warning` stands on every table."""
    script = _asset("page.js")
    return _TEMPLATES.get_template("page.html").render(
        title=title,
        answer=answer,
        headline=next((sentence for sentence in answer if not sentence.is_warning), None),
        warning=warning,
        blocks=blocks,
        contents=[block for block in blocks if isinstance(block, Heading)],
        style=_asset("page.css"),
        script=script,
        # The browser runs no script but the one with this digest, and fetches nothing.
        script_digest=_base64(hashlib.sha256(script.encode()).digest()),
        base64=_base64,
    )


def _asset(name: str) -> str:
    return (files("hydrotune.reports") / "templates" / name).read_text(encoding="utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
