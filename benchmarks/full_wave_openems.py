"""Solve the mesh of FOLDER/mesh.json in openEMS. Run it with the Python that has openEMS.

Usage: python3 full_wave_openems.py FOLDER THREADS OVERSAMPLING

The ports are built from a resistor, a source and a voltage probe on one edge, because the lumped
port of Debian's package does not run with its own NumPy.
"""

import json
import sys
from pathlib import Path

import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS


def ends(edge):
    """The two nodes of an edge (axis, x, y, z)."""
    start = np.array(edge[1:], float)
    return start, start + np.eye(3)[edge[0]]


def main(folder, threads, oversampling):
    mesh = json.loads((Path(folder) / "mesh.json").read_text("utf-8"))
    structure = ContinuousStructure()
    grid = structure.GetGrid()
    grid.SetDeltaUnit(mesh["cell"])
    for name, cells in zip("xyz", mesh["shape"], strict=True):
        grid.SetLines(name, np.arange(cells + 1.0))

    for number, (low, high, conductivity) in enumerate(mesh["absorbers"]):
        structure.AddMaterial(f"absorber{number}", kappa=conductivity).AddBox(low, high)
    metal = structure.AddMetal("metal")
    for edge in mesh["metal"]:
        metal.AddBox(*ends(edge), priority=1)
    for number, (edge, ohms) in enumerate(mesh["resistors"]):
        resistor = structure.AddLumpedElement(f"resistor{number}", ny=edge[0], caps=False, R=ohms)
        resistor.AddBox(*ends(edge), priority=2)
    for number, edge in enumerate(mesh["taps"]):
        structure.AddProbe(f"voltage{number}", p_type=0).AddBox(*ends(edge))
    driven = mesh["taps"][mesh["driven"]]
    one_volt = np.eye(3)[driven[0]] / mesh["cell"]
    structure.AddExcitation("source", exc_type=0, exc_val=one_volt).AddBox(
        *ends(driven), priority=2
    )

    solver = openEMS(NrTS=mesh["steps"], EndCriteria=0)
    solver.SetCSX(structure)
    solver.SetTimeStep(mesh["time_step"])
    solver.SetOverSampling(int(oversampling))
    solver.SetBoundaryCond(["PEC"] * 6)
    solver.SetGaussExcite(mesh["centre"], mesh["half_band"])
    solver.Run(folder, numThreads=int(threads))


if __name__ == "__main__":
    main(*sys.argv[1:])
