"""Lets the browser fetch a page's script modules at once, not one level of imports at a time."""

import posixpath
import re
from functools import cache
from pathlib import Path

from django import template
from django.templatetags.static import static
from django.utils.html import format_html_join

import holter

register = template.Library()
_STATIC = Path(holter.__file__).parent / "static"
_IMPORT = re.compile(r'^import .* from "(\..+)";$', re.MULTILINE)


@register.simple_tag
def preload_modules(entry: str) -> str:
    addresses = ([static(name)] for name in _modules(f"review/{entry}"))
    return format_html_join("", '<link rel="modulepreload" href="{}">', addresses)


@cache
def _modules(entry: str) -> list[str]:
    names = [entry]
    for name in names:  # which grows as imports are found
        imported = _IMPORT.findall((_STATIC / name).read_text(encoding="utf-8"))
        paths = (posixpath.normpath(f"{name}/../{each}") for each in imported)
        names += [each for each in paths if each not in names]
    return names
