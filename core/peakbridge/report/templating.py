"""What every report is made of: templates, one style sheet, and pictures within the page."""

import base64
import hashlib
import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import cycle
from typing import Self

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from peakbridge.report.figures import Drawing, as_image


@dataclass(frozen=True)
class Picture:
    name: str
    """The class of its `figure`. One that is `wide` takes the width of the page."""
    title: str
    caption: str
    source: str

    @classmethod
    def of(cls, draw: Drawing, name: str, title: str, caption: str) -> Self:
        svg = base64.b64encode(as_image(draw, "svg")).decode()
        return cls(name, title, caption, f"data:image/svg+xml;base64,{svg}")


def content_policy() -> str:
    """The report's Content-Security-Policy: its own style and images, and nothing else."""
    return f"default-src 'none'; style-src {style_source()}; img-src data:; base-uri 'none'"


def style_source() -> str:
    """The report's style sheet as a source in a Content-Security-Policy."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(style().encode()).digest()).decode()}'"


@cache
def style() -> str:
    return (files("peakbridge.report") / "templates" / "report.css").read_text("utf-8")


def render(template: str, **values: object) -> Markup:
    return Markup(_templates().get_template(template).render(values))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("peakbridge.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"style": style(), "policy": content_policy()}
    templates.filters |= {
        "grouped": "{:,}".format,
        "fixed": _fixed,
        "prose": _prose,
        "badge": _badge,
    }
    return templates


def _fixed(number: float | None, decimals: int) -> str:
    return "\N{EN DASH}" if number is None or math.isnan(number) else f"{number:z.{decimals}f}"


def _prose(message: str) -> Markup:
    """What stands between backticks is code."""
    forms = cycle([Markup("{}"), Markup("<code>{}</code>")])
    return Markup().join(map(Markup.format, forms, message.split("`")))


def _badge(verdict: str, text: str | None = None) -> Markup:
    sign = {"good": "✓", "doubtful": "!", "failed": "✕"}[verdict]
    return Markup('<span class="badge {}">{} {}</span>').format(verdict, sign, text or verdict)
