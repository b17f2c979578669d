"""Templates, and the binding of chapters into one page."""

import re
from base64 import b64encode
from functools import cache
from math import isnan
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ecguq.formats.atomic import write_text
from ecguq.paths import WORKFLOW
from ecguq.study.sections import StudySettings
from ecguq.version import __version__


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(WORKFLOW / "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"shown": shown, "percent": lambda share: f"{shown(100.0 * share)} %"}
    environment.filters["coded"] = _coded
    environment.filters["inline"] = lambda data: b64encode(data).decode()
    return environment


def _coded(text: str) -> Markup:
    """A message as HTML, with what is in backticks as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def shown(value: Any) -> str:
    """Three digits for a measured number, and all of them for a count."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float) and not isnan(value):
        text = (
            f"{value:,.0f}"
            if abs(value) >= 100
            else f"{value:.1e}"
            if 0 < abs(value) < 1e-3
            else f"{value + 0:.3g}"
        )
        return text.replace("e-0", "e-").replace("-", "−")
    return (
        "–"
        if value is None or value != value
        else f"{value:,}"
        if type(value) is int
        else str(value)
    )


def write_page(chapters: list[str], name: str, study: StudySettings, path: str) -> None:
    texts = [Path(chapter).read_text(encoding="utf-8") for chapter in chapters]
    write_text(
        path, render("page.html", name=name, study=study, chapters=texts, version=__version__)
    )
