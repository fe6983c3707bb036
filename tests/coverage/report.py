#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""report.py BUILD MISSED: sums what dump.c left in the guests' logs, prints the share
of each file's lines that ran under any kernel, and lists the other lines in MISSED."""

import json
import re
import struct
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

GCDA_MAGIC = 0x67636461
TAG_FUNCTION = 0x01000000
TAG_ARCS = 0x01A10000


class Unit(NamedTuple):
    version: int
    stamp: int
    path: Path


class Function(NamedTuple):
    ident: int
    line_checksum: int
    graph_checksum: int


Arcs = dict[Function, dict[int, int]]
Lines = dict[str, dict[int, bool]]


def read_logs(folder: Path) -> dict[Unit, Arcs]:
    units: dict[Unit, Arcs] = defaultdict(lambda: defaultdict(lambda: defaultdict(int)))
    for log in folder.glob("*/*.log"):
        for kind, rest in re.findall(r"@@ (unit|arcs) (.*)", log.read_text(errors="replace")):
            if kind == "unit":
                version, stamp, path = rest.split(" ", 2)
                arcs = units[Unit(int(version), int(stamp), Path(path))]
                continue
            numbers = [int(word) for word in rest.split()]
            for index, count in enumerate(numbers[4:], numbers[3]):
                arcs[Function(*numbers[:3])][index] += count
    return units


def write_gcda(unit: Unit, arcs: Arcs) -> None:
    data = struct.pack("4I", GCDA_MAGIC, unit.version, unit.stamp, 0)
    for function, counts in arcs.items():
        data += struct.pack("7I", TAG_FUNCTION, 12, *function, TAG_ARCS, 8 * len(counts))
        data += struct.pack(f"{len(counts)}q", *counts.values())
    unit.path.write_bytes(data)


def add_lines(unit: Unit, lines: Lines) -> None:
    output = subprocess.check_output(["gcov", "--json-format", "--stdout", unit.path])
    for source in json.loads(output)["files"]:
        _, inside, name = source["file"].rpartition("/dm-hybrid/")
        if not inside or not (Path("dm-hybrid") / name).exists():
            continue
        name = str((Path("dm-hybrid") / name).resolve().relative_to(Path.cwd()))
        for line in source["lines"]:
            lines[name][line["line_number"]] |= line["count"] > 0


def print_share(name: str, ran: list[bool]) -> None:
    print(f"{100 * sum(ran) / len(ran):5.1f}% {sum(ran):5} of {len(ran):5}  {name}")


def main(build: str, missed: str) -> None:
    lines: Lines = defaultdict(lambda: defaultdict(bool))
    for unit, arcs in read_logs(Path(build) / "vm/logs").items():
        write_gcda(unit, arcs)
        add_lines(unit, lines)
    if not lines:
        sys.exit("report.py: no case unloaded the module, so there are no counts")

    with open(missed, "w", encoding="utf-8") as out:
        for name, ran in sorted(lines.items()):
            print_share(name, list(ran.values()))
            text = Path(name).read_text(encoding="utf-8").split("\n")
            out.writelines(f"{name}:{n}:{text[n - 1]}\n" for n in sorted(ran) if not ran[n])
    print_share("in all", [flag for ran in lines.values() for flag in ran.values()])
    print(f"The lines that never ran are in {missed}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
