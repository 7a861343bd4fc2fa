"""Compares `billet ccx` with CalculiX in two readers of .frd files, and runs FreeCAD's cantilever with each.

It needs Debian's calculix-ccx and freecad-python3, and ccx2paraview from PyPI: benches/stand-in.sh.
"""

from __future__ import annotations

import itertools
import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from frd_results import Frames, by_ccx2paraview, by_freecad, in_freecad

BRICK = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]
# For each family: the corners of the cells that fill a brick, and the edges that a quadratic cell halves.
BRICKS = ([list(range(8))], "01 12 23 30 45 56 67 74 04 15 26 37")
WEDGES = ([[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]], "01 12 20 34 45 53 03 14 25")
TETS = ([[0, a, b, 6] for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])], "01 12 20 03 13 23")
TYPES = {"C3D8": BRICKS, "C3D20": BRICKS, "C3D20R": BRICKS, "C3D15": WEDGES, "C3D4": TETS, "C3D10": TETS}

STEPS = """*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.3\n*DENSITY\n7.8e-9
*SOLID SECTION, ELSET=BODY, MATERIAL=STEEL\n*BOUNDARY\nROOT, 1, 3
*STEP\n*STATIC\n*CLOAD\nTIP, 2, 10.\nTIP, 3, -4.\n*NODE FILE\nU\n*EL FILE\nS, E\n*END STEP
*STEP\n*STATIC\n*DLOAD\nBODY, GRAV, 1e8, 1., 0., 1.\n*END STEP
*STEP\n*FREQUENCY\n3\n*END STEP
"""

CANTILEVER = """
import FreeCAD
from femexamples.ccx_cantilever_faceload import setup
from femtools.ccxtools import FemToolsCcx
settings = FreeCAD.ParamGet("User parameter:BaseApp/Preferences/Mod/Fem/Ccx")
settings.SetBool("UseStandardCcxLocation", False)
settings.SetString("ccxBinaryPath", {program!r})
document = setup()
tools = FemToolsCcx(document.Analysis, document.CalculiXccxTools)
assert tools.run()
result = document.CCX_Results
print("RESULT", max(result.DisplacementLengths), max(result.vonMises))
"""


def deck(kind: str) -> str:
    """A beam of 5 x 2 x 2 bricks, or of the cells that fill those."""
    (fillings, edges), ids, cells = TYPES[kind], dict[tuple[int, ...], int](), []
    for origin, corners in itertools.product(itertools.product(range(0, 10, 2), (0, 2), (0, 2)), fillings):
        nodes = [tuple(map(sum, zip(origin, BRICK[corner]))) for corner in corners]
        pairs = [(nodes[int(a)], nodes[int(b)]) for a, b in map(tuple, edges.split())]
        nodes += [
            tuple((p + q) // 2 for p, q in zip(*pair)) for pair in pairs if kind not in ("C3D4", "C3D8")
        ]
        cells.append([ids.setdefault(node, len(ids) + 1) for node in nodes])
    lines = ["*NODE", *(f"{id}, {4.0 * x}, {2.0 * y}, {3.0 * z}" for (x, y, z), id in ids.items())]
    lines.append(f"*ELEMENT, TYPE={kind}, ELSET=BODY")
    for number, cell in enumerate(cells, 1):
        lines.append(",\n".join(", ".join(map(str, it)) for it in ([number, *cell[:12]], cell[12:]) if it))
    for name, x in (("ROOT", 0), ("TIP", 10)):
        lines += [f"*NSET, NSET={name}", *(str(id) for node, id in ids.items() if node[0] == x)]
    return "\n".join([*lines, STEPS])


def distance(ours: Frames, theirs: Frames) -> dict[str, float]:
    """For each field the largest difference over the largest value. A mode's sign is arbitrary."""
    assert len(ours) == len(theirs) == 6, (len(ours), len(theirs))
    worst: dict[str, float] = {}
    for own, other in zip(ours, theirs):
        assert {name: set(rows) for name, rows in own.items()} == {
            name: set(it) for name, it in other.items()
        }
        pairs = {
            name: [it for id in rows for it in zip(rows[id], other[name][id])] for name, rows in own.items()
        }
        sign = math.copysign(1, sum(a * b for a, b in pairs.get("disp", []))) if own in ours[3:] else 1
        for name, both in pairs.items():
            share = max(abs(sign * a - b) for a, b in both) / max(abs(b) for _, b in both)
            worst[name] = max(worst.get(name, 0), share)
    return worst


def main() -> int:
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        link = Path(scratch, "ccx")
        link.symlink_to(Path(sys.argv[1]).resolve())
        programs = {"billet": str(link), "calculix": shutil.which("ccx") or "ccx"}
        for kind in TYPES:
            files = [Path(scratch, kind, name, "beam.frd") for name in programs]
            for file, program in zip(files, programs.values()):
                file.parent.mkdir(parents=True)
                file.with_suffix(".inp").write_text(deck(kind))
                subprocess.run([program, "-i", "beam"], cwd=file.parent, capture_output=True, check=True)
            for read in (by_freecad, by_ccx2paraview):
                worst = distance(*map(read, files))
                failures += max(worst.values()) > 1e-3
                print(kind, read.__name__, ", ".join(f"{name} {share:.0e}" for name, share in worst.items()))
        results = []
        for name, program in programs.items():
            Path(scratch, name).mkdir()
            printed = in_freecad(CANTILEVER.format(program=program), Path(scratch, name))
            found = re.search(r"RESULT (\S+) (\S+)", printed)
            assert found and "finished without error" in printed, printed
            print(f"FreeCAD's cantilever with {name}: deflection {found[1]}, Mises {found[2]}")
            results.append([float(it) for it in found.groups()])
        failures += not all(math.isclose(a, b, rel_tol=1e-3) for a, b in zip(*results))
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
