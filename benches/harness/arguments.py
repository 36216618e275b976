"""Value parsers for the commands' flags."""

from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence


def positive(text: str) -> int:
    """A whole number above zero."""
    if not text.isdecimal() or int(text) == 0:
        raise ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def some_of(choices: Sequence[str]) -> Callable[[str], list[str]]:
    """A parser for a comma-separated subset, which it returns in the order of `choices`."""

    def parse(text: str) -> list[str]:
        names = [name.strip().lower() for name in text.split(",")]
        for name in names:
            if name not in choices:
                raise ArgumentTypeError(f"{name!r} is not one of {', '.join(choices)}")
        return [choice for choice in choices if choice in names]

    return parse
