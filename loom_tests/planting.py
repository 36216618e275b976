"""Builds many mutants of the core at once, in a scratch copy of the workspace.

A function that a mutant edits gets a second body, which runs only in a process whose environment
has that mutant's number.
"""

import json
import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CORE = Path("crates/brickyard-core/src")
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
VARIABLE = "MUTANT"
ALLOW = "#![allow(warnings, arithmetic_overflow, unconditional_panic)]\n"
SWITCH = f"""
#[inline]
fn planted() -> usize {{
    static NUMBER: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *NUMBER.get_or_init(|| std::env::var("{VARIABLE}").unwrap().parse().unwrap())
}}
"""
# As rustfmt lays a function out.
FUNCTION = re.compile(
    r"^( *)(?:(?:pub\S*|unsafe) )*fn (?P<signature>(?:(?!;\n)[^{])*?)\{\n(?P<body>.*?)^\1\}$",
    re.MULTILINE | re.DOTALL,
)

Place = tuple[int, int]


@dataclass(frozen=True)
class Body:
    """What a mutant makes of the function's body at some place."""

    mutant: int
    place: Place
    text: str


def condition(mutant: int) -> str:
    return f"(crate::planted() == {mutant})"


def function_around(text: str, place: Place) -> re.Match[str] | None:
    start, end = place
    functions = FUNCTION.finditer(text)
    return next(
        (it for it in functions if it.start("body") <= start <= end <= it.end("body")), None
    )


def with_bodies(text: str, bodies: Iterable[Body]) -> str:
    branches: dict[Place, str] = defaultdict(str)
    for body in bodies:
        branches[body.place] += f"if {condition(body.mutant)} {{\n{body.text}}} else "
    for (start, end), branch in sorted(branches.items(), reverse=True):
        text = f"{text[:start]}{branch}{{\n{text[start:end]}}}\n{text[end:]}"
    return text


def read_workspace() -> dict[Path, str]:
    paths = [ROOT / "Cargo.toml", ROOT / "Cargo.lock"]
    for directory in ("crates", "benches", "loom_tests"):
        paths += [path for path in (ROOT / directory).rglob("*") if path.suffix in (".rs", ".toml")]
    return {path.relative_to(ROOT): path.read_text() for path in paths}


def write_copy(scratch: Path, files: dict[Path, str]) -> None:
    """Leaves unchanged files alone, so that Cargo need not build them again."""
    libraries = (CORE / "lib.rs", Path("loom_tests/src/lib.rs"))
    files = files | {library: ALLOW + files[library] + SWITCH for library in libraries}
    copy = scratch / "source"
    for path in [path for path in copy.rglob("*") if path.is_file()]:
        if path.relative_to(copy) not in files:
            path.unlink()
    for name, text in files.items():
        path = copy / name
        if not path.exists() or path.read_text() != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)


def cargo(scratch: Path, *arguments: str) -> list[dict[str, Any]]:
    """Runs Cargo in the copy, and returns its messages."""
    command = ["cargo", *arguments, "--quiet", "--message-format=json"]
    command += [f"--target-dir={scratch / 'target'}", "--config=profile.dev.debug=false"]
    run = subprocess.run(command, cwd=scratch / "source", stdout=subprocess.PIPE, check=False)
    return [json.loads(line) for line in run.stdout.splitlines()]


def errors(messages: list[dict[str, Any]]) -> list[dict[str, Any]]:
    diagnostics = [it["message"] for it in messages if it["reason"] == "compiler-message"]
    return [it for it in diagnostics if it["level"] == "error"]


def build(scratch: Path, *arguments: str) -> dict[str, str]:
    """Returns the programs by name."""
    messages = cargo(scratch, *arguments)
    if not messages or not messages[-1].get("success"):
        said = "".join(error["rendered"] for error in errors(messages))
        raise SystemExit(f"{said}the mutants in {scratch / 'source'} do not build")
    return {it["target"]["name"]: it["executable"] for it in messages if it.get("executable")}
