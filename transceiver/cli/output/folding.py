"""This module folds long lines for a narrow terminal."""

import re
import shutil

from ..process.writers import TextWriter

# A line is broken after a comma or between columns where it can be, and else between words.
_PHRASE = re.compile(r".+?(?:[,;:] +|  +|$)")
_WORD = re.compile(r"\S*\d (?:dB|ms|s|[kM]?b/s)\b\S* *|\S+ *| +")  # a number keeps its unit


def _fold(line: str, width: int, indent: int) -> list[str]:
    pieces = []
    for phrase in _PHRASE.findall(line):
        pieces += [phrase] if len(phrase.rstrip()) <= width - indent else _WORD.findall(phrase)
    lines = [""]
    for piece in pieces:
        if len((lines[-1] + piece).rstrip()) > width and len(lines[-1].strip()) > indent:
            lines.append(" " * indent)
        lines[-1] += piece
    return [each.rstrip() for each in lines]


def fitted(text: str, writer: TextWriter, indent: int = 0) -> str:
    """Fold text for a terminal, so that it splits no number and no word. A pipe or a file gets each line whole."""
    if not writer.isatty():
        return text
    width = shutil.get_terminal_size().columns
    return "\n".join(part for line in text.split("\n") for part in _fold(line, width, indent))
