"""Reads text as people save it, for formats in which only comments can hold more than ASCII."""

import codecs
import re


def as_lines(data: str | bytes) -> list[str]:
    """In such a format, a wrong guess of the encoding changes no gate."""
    if isinstance(data, bytes):
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        data = data.decode("utf-16" if is_wide else "utf-8", errors="replace")
    return re.split(r"\r\n?|\n", data.removeprefix("\ufeff").replace("\xa0", " "))
