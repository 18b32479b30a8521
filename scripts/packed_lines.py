"""Writes lines of whole numbers as text, in the way of encoded polylines."""

from collections.abc import Iterable


def encode_number(value: int) -> str:
    """Five bits a character, lowest first, with the sign in the lowest bit."""
    rest = -2 * value - 1 if value < 0 else 2 * value
    text = ""
    while rest >= 32:
        text += chr(63 + 32 + rest % 32)
        rest //= 32
    return text + chr(63 + rest)


def encode_line(points: Iterable[tuple[float, float]]) -> str:
    text, last_x, last_y = "", 0, 0
    for x, y in points:
        text += encode_number(round(x) - last_x) + encode_number(round(y) - last_y)
        last_x, last_y = round(x), round(y)
    return text
