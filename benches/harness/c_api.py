"""Builds C programs against Brickyard's static library."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from .cases import ROOT
from .install import call


@cache
def _install() -> Path:
    prefix = ROOT / "target/c_benches"
    call(["make", "-C", ROOT / "crates/brickyard-capi", "install", f"PREFIX={prefix}"])
    return prefix


def build(name: str, sources: Sequence[Path], *flags: str) -> Path:
    """Links statically, as the Boehm collector is, and returns the program."""
    prefix = _install()
    usual = ["-O2", "-Wall", "-Wextra", "-Werror", "-pthread", f"-I{prefix}/include"]
    libraries = [str(prefix / "lib/libbrickyard.a"), "-lm", "-ldl"]
    call(["cc", *usual, *flags, "-o", prefix / name, *sources, *libraries])
    return prefix / name
