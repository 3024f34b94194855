"""Parsing JSON within limits."""

import json
import re
from typing import Any

import numpy as np

from grafkit import InputError

MAX_DEPTH = 100
_ALL_BUT_MARKS = bytes(set(range(256)) - set(b'[]{}"'))


def require_shallow(text: bytes) -> None:
    """Before any parser sees it: compiled ones overflow their stack."""
    if b"\\" in text:
        text = re.sub(rb"\\.", b"", text)
    marks = np.frombuffer(text.translate(None, _ALL_BUT_MARKS).replace(b'""', b""), np.uint8)
    quoted = np.logical_xor.accumulate(marks == ord('"'))
    # "[" and "{" differ from "]" and "}" in their second bit.
    steps = np.where(marks & 2, 1, -1).astype(np.int8) * (~quoted & (marks != ord('"')))
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise InputError(f"is JSON that is nested too deeply: the limit is {MAX_DEPTH} levels.")


def parsed(text: str, place: str = "") -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"{place}is not well-formed JSON: {error}.") from None
