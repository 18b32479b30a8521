"""Writes Python values as TOML, each on one line, which is the form that `--set` takes."""

import datetime
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

from ._command import Error


def document(tables: Mapping[str, Any]) -> str:
    return "".join(f"{_pair(key, item)}\n" for key, item in tables.items())


def value(item: object) -> str:
    if hasattr(item, "tolist"):
        # A number or an array of NumPy or pandas.
        item = item.tolist()
    match item:
        case None:
            # sitesel reads an empty text as a key that is not written.
            return '""'
        case bool():
            return "true" if item else "false"
        case int() | float():
            return repr(item)
        case str():
            return json.dumps(item, ensure_ascii=False).replace("\x7f", "\\u007f")
        case os.PathLike():
            return value(os.fspath(item))
        case datetime.date():
            return value(item.isoformat())
        case Mapping():
            return "{" + ", ".join(_pair(key, member) for key, member in item.items()) + "}"
        case Iterable() if not isinstance(item, bytes):
            return "[" + ", ".join(value(member) for member in item) + "]"
    raise Error(f"{item!r} cannot be the value of a key (give a text, a number, a flag, a list or a dict)")


def _pair(key: object, item: object) -> str:
    return f"{value(str(key))} = {value(item)}"
