#!/usr/bin/env python3
"""Lists what scripts depend on in a `cellfs` command: subcommands, flags, parameters and fields.

Usage: surface.py CELLFS RACY_C_PROGRAM
"""
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

CELLFS, RACY = (str(Path(word).resolve()) for word in sys.argv[1:])


def output(*words: str, status: int = 0) -> str:
    ran = subprocess.run([CELLFS, *words], cwd=FOLDER, capture_output=True, text=True, timeout=120)
    if ran.returncode != status:
        sys.exit(f"`cellfs {' '.join(words)}` exited with {ran.returncode}, not {status}:\n{ran.stderr}")
    return ran.stdout


def flags() -> Iterator[str]:
    commands = output("-h").split("Commands:\n")[1].split("\n\n")[0]
    for command in re.findall(r"^  (\S+)", commands, re.M):
        yield f"command {command}"
        text = "" if command == "help" else output(command, "--help")
        for names, value in re.findall(r"^ {2,6}(-[\w-]+(?:, --[\w-]+)?)( <)?", text, re.M):
            yield from (f"flag {command} {name}{' VALUE' * bool(value)}" for name in names.split(", "))
        yield from (f"choice {command} {name}" for name in re.findall(r"^ +- ([\w-]+)", text, re.M))
    yield from (f"parameter {name}" for name in re.findall(r"^([a-z][a-z\d-]+) +\d", output("model"), re.M))


def fields(path: str, value: object) -> Iterator[str]:
    """Each field that is not null, with its type."""
    if isinstance(value, dict):
        for name, member in value.items():
            yield from fields(f"{path}.{name}", member)
    elif isinstance(value, list):
        for member in value:
            yield from fields(f"{path}[]", member)
    elif value is not None:
        kind = {bool: "boolean", str: "string"}.get(type(value), "number")
        yield f"field {path} {value if path.endswith('.schema') else kind}"


def files() -> Iterator[str]:
    def json_fields(name: str) -> Iterator[str]:
        return fields(name, json.loads(Path(FOLDER, name).read_text()))

    # Between them these runs leave no field null and no list empty.
    output("run", RACY, "--spes", "2", "--check", "--json", "report", status=1)
    yield from json_fields("report")
    small_reads = "run bandwidth --spes 1 --coroutines 1 --block 16 --reads 60000 --timed"
    for line in [small_reads, "run bandwidth --spes 1 --block 5 --reads 200"]:
        output(*line.split(), "--json", "report", "--trace", "trace")
        yield from json_fields("report")
        yield from json_fields("trace")
    output(*"compare counters creation memory --tiny --repetitions 2 --json comparison".split())
    yield from json_fields("comparison")
    output(*"sweep bandwidth --timed --reads 2 --spes 1 --coroutines 1 --csv sweep".split())
    header = Path(FOLDER, "sweep").read_text().splitlines()[0]
    yield from (f"column {place} {name}" for place, name in enumerate(header.split(","), 1))


with tempfile.TemporaryDirectory() as FOLDER:
    print("\n".join(sorted({*flags(), *files()})))
