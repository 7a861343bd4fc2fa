"""Reads a .frd file with FreeCAD's importer, or with ccx2paraview, into plain tables."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path

# For each frame, each field by name, as rows by node id.
Frames = list[dict[str, dict[int, list[float]]]]

FREECAD = """
import json
from feminout.importCcxFrdResults import read_frd_result
read = read_frd_result({frd!r})
rows = lambda table: {{id: list(row) if hasattr(row, "__len__") else [row] for id, row in table.items()}}
mesh = {{name: rows(table) for name, table in read.items() if name != "Results" and table}}
frames = [{{name: rows(it) for name, it in frame.items() if isinstance(it, dict)}} for frame in read["Results"]]
json.dump([mesh] + frames, open({out!r}, "w"))
"""


def in_freecad(script: str, folder: Path) -> str:
    """Runs a script with a home of its own, so that the user's settings stay as they are."""
    (folder / "script.py").write_text(script)
    environment = {"HOME": str(folder), "PATH": "/usr/bin:/bin", "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(
        ["freecadcmd", "script.py"], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    return done.stdout + done.stderr


def by_freecad(frd: Path) -> Frames:
    """The mesh comes as the first frame."""
    out = frd.with_suffix(".json")
    printed = in_freecad(FREECAD.format(frd=str(frd), out=str(out)), frd.parent)
    if not out.exists():
        raise SystemExit(printed)
    frames = json.loads(out.read_text())
    return [{name: {int(id): row for id, row in rows.items()} for name, rows in it.items()} for it in frames]


def by_ccx2paraview(frd: Path) -> Frames:
    """The same by its parser alone: its converter changes the grid while another thread writes that."""
    from ccx2paraview.common import FRD  # type: ignore

    with frd.open() as file:
        read = FRD(file)
        read.parse_mesh()
        grid = read.ugrid
        lists = (grid.GetCell(cell).GetPointIds() for cell in range(grid.GetNumberOfCells()))
        cells = [[float(ids.GetId(i)) for i in range(ids.GetNumberOfIds())] for ids in lists]
        nodes = [list(grid.GetPoint(point)) for point in range(grid.GetNumberOfPoints())]
        frames: Frames = [{"Nodes": dict(enumerate(nodes)), "Cells": dict(enumerate(cells))}]
        read.count_increments()
        names = {"U": "disp", "S": "stress", "E": "strain"}
        for step, increment in read.steps_increments:
            blocks = read.parse_results(step, increment)
            frames.append({names[it.name]: dict(it.results) for it in blocks if it.name in names})
    return frames
