"""Checks Billet's VTU files with VTK's own reader and with meshio.

For every cell shape, a graded block is given a uniform stress whose components all differ.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import ArrayLike, NDArray
from vtkmodules.util import numpy_support
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

SHAPES = {
    2: ["Tri3", "Tri6", "Quad4", "Quad8", "Quad9"],
    3: ["Tet4", "Tet10", "Wedge6", "Wedge15", "Hex8", "Hex20", "Hex27"],
}
SIZE = (3.0, 2.0, 1.0)
YOUNG = 1000.0
STRESS = np.array([[1.0, 4.0, 6.0], [4.0, 2.0, 5.0], [6.0, 5.0, 3.0]])
# A name that the collection must escape.
STEM = "a&b"

# meshio 5.3.5 knows VTK's quadratic wedge, but has left it out of this table.
meshio._mesh.topological_dimension.setdefault("wedge15", 3)

Floats = NDArray[np.float64]


class Mismatch(Exception):
    """A file does not hold what it should."""


def expect(what: str, got: ArrayLike, want: ArrayLike, tolerance: float = 1e-9) -> None:
    """Raises a mismatch unless all values agree."""
    error = np.abs(np.asarray(got, dtype=float) - np.asarray(want, dtype=float)).max()
    if not error <= tolerance:
        raise Mismatch(f"{what} is off by {error:g}")


def stress_in(dimension: int) -> Floats:
    """The applied stress; a plane body has none out of its plane."""
    stress = np.zeros((3, 3))
    stress[:dimension, :dimension] = STRESS[:dimension, :dimension]
    return stress


def job(shape: str, dimension: int) -> str:
    """A block under tractions, held just enough that its displacement gradient is triangular."""
    axes = "xyz"[:dimension]
    conditions = []
    for i, axis in enumerate(axes):
        for end, sign in enumerate((-1, 1)):
            traction = ", ".join(f"{a}: {sign * STRESS[i, j]}" for j, a in enumerate(axes))
            conditions.append(f'Traction(on: "{axis}{end}", {traction})')
        corner = tuple(SIZE[j] if j == i - 1 else 0.0 for j in range(3))
        conditions.append(f"Fix(on: At({corner}), {', '.join(f'{a}: 0' for a in axes[i:])})")
    source = "Box" if dimension == 3 else "Rectangle"
    return f"""(
        mesh: {source}(size: {SIZE[:dimension]}, cells: {(3, 2, 2)[:dimension]},
                       grading: {(2, 0.5, 3)[:dimension]}, shape: {shape}),
        materials: {{"m": Elastic(young: {YOUNG}, poisson: 0)}},
        parts: [(material: "m")],
        steps: [(conditions: [{", ".join(conditions)}])],
        solver: Direct,
    )"""


def check_fields(points: Floats, fields: dict[str, Floats], dimension: int) -> None:
    """Compares the nodal fields with the closed form."""
    stress = stress_in(dimension)
    gradient = (np.triu(stress) + np.triu(stress, 1)) / YOUNG
    deviator = stress - np.trace(stress) / 3 * np.eye(3)
    expect("displacement", fields["displacement"], points @ gradient.T)
    expect("reaction", fields["reaction"], 0)
    expect("stress", fields["stress"], stress[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]], 1e-5)
    expect("mises", fields["mises"], np.sqrt(1.5 * np.sum(deviator**2)), 1e-5)
    expect("node_id", np.sort(fields["node_id"]), np.arange(len(points)) + 1)


def floats(array: Any) -> Floats:
    """A VTK array in NumPy."""
    support: Any = numpy_support
    return np.array(support.vtk_to_numpy(array), dtype=float)


def check_cell(cell: Any, dimension: int) -> None:
    """Checks that the nodes are a right-handed affine image of their parametric coordinates."""
    count = cell.GetNumberOfPoints()
    parametric = np.array(cell.GetParametricCoords()).reshape(count, 3)[:, :dimension]
    basis = np.column_stack([parametric, np.ones(count)])
    nodes = floats(cell.GetPoints().GetData())[:, :dimension]
    affine = np.linalg.lstsq(basis, nodes)[0]
    expect("a node's place in its cell", basis @ affine, nodes)
    if np.linalg.det(affine[:dimension]) <= 0:
        raise Mismatch("a cell is inside out")


def check_with_vtk(file: Path, dimension: int) -> None:
    """Checks the cells and the fields as ParaView would see them."""
    reader: Any = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(file))
    measure: Any = vtkCellSizeFilter()
    measure.SetInputConnection(reader.GetOutputPort())
    measure.Update()
    grid = measure.GetOutput()
    on_cells, on_points = grid.GetCellData(), grid.GetPointData()
    sizes = floats(on_cells.GetArray("Volume" if dimension == 3 else "Area"))
    if sizes.min() <= 0:
        raise Mismatch("a cell's size is not positive")
    expect("the total size", sizes.sum(), np.prod(SIZE[:dimension]))
    expect("cell_id", np.sort(floats(on_cells.GetArray("cell_id"))), np.arange(len(sizes)) + 1)
    expect("part", floats(on_cells.GetArray("part")), 0)
    for index in range(len(sizes)):
        check_cell(grid.GetCell(index), dimension)
    arrays = [on_points.GetArray(index) for index in range(on_points.GetNumberOfArrays())]
    fields = {array.GetName(): floats(array) for array in arrays}
    check_fields(floats(grid.GetPoints().GetData()), fields, dimension)


def check_shape(billet: Path, shape: str, dimension: int) -> None:
    """Runs the job for one shape and checks the last file of its collection."""
    with tempfile.TemporaryDirectory() as name:
        source, out = Path(name, f"{STEM}.ron"), Path(name, "out")
        source.write_text(job(shape, dimension))
        command = [billet, "run", source, "--out", out]
        run = subprocess.run([*map(str, command)], capture_output=True, text=True, check=False)
        if run.returncode != 0:
            raise Mismatch(f"billet failed:\n{run.stderr}")
        last = ElementTree.parse(out / f"{STEM}.pvd").findall(".//DataSet")[-1]
        expect("the time", float(last.attrib["timestep"]), 1)
        file = out / last.attrib["file"]
        check_with_vtk(file, dimension)
        mesh = meshio.read(file)
        check_fields(mesh.points, mesh.point_data, dimension)


def main() -> int:
    """Checks every shape, and returns the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("billet", type=Path, help="the billet binary")
    billet = parser.parse_args().billet.resolve()
    status = 0
    for dimension, shapes in SHAPES.items():
        for shape in shapes:
            try:
                check_shape(billet, shape, dimension)
                print(f"{shape}: ok")
            except Mismatch as mismatch:
                print(f"{shape}: {mismatch}")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
