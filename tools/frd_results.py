"""Reads a .frd file with FreeCAD's importer, or with ccx2paraview, into plain tables."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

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
    """The same through the .vtu files that it writes."""
    import vtk  # type: ignore
    from ccx2paraview import Converter  # type: ignore

    Converter(str(frd), ["vtu"]).run()
    frames: Frames = []
    for file in sorted(frd.parent.glob("*.vtu")):
        reader = vtk.vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(file))
        reader.Update()
        grid: Any = reader.GetOutput()
        points, data = range(grid.GetNumberOfPoints()), grid.GetPointData()
        if not frames:
            lists = (grid.GetCell(cell).GetPointIds() for cell in range(grid.GetNumberOfCells()))
            cells = [[float(ids.GetId(i)) for i in range(ids.GetNumberOfIds())] for ids in lists]
            frames.append({"Nodes": {i: list(grid.GetPoint(i)) for i in points}, "Cells": dict(enumerate(cells))})
        names = {"U": "disp", "S": "stress", "E": "strain"}
        arrays = {name: data.GetArray(key) for key, name in names.items() if data.HasArray(key)}
        frames.append({name: {i: list(array.GetTuple(i)) for i in points} for name, array in arrays.items()})
    return frames
