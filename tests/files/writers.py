"""A campaign in each form that laboratories have. None of this uses the readers' code.

A writer takes an empty folder, the frequencies, S[sweep, frequency, 2, 2] and the angles. It
returns the source to load, and any options that it needs.
"""

import h5py
import numpy as np
import scipy.io

from tests.files.samples import workbook

ORDER = {"S11": (0, 0), "S21": (1, 0), "S12": (0, 1), "S22": (1, 1)}
WRITERS = {}
WITH_ANGLES = set()


def form(angles=False):
    def register(writer):
        WRITERS[writer.__name__] = writer
        WITH_ANGLES.update([writer.__name__] * angles)
        return writer

    return register


def traces(s):
    return {name: s[..., i, j].astype(complex) for name, (i, j) in ORDER.items()}


def ri(z):
    return [z.real, z.imag]


def db(z):
    return [20 * np.log10(abs(z)), np.angle(z, deg=True)]


def rows(f, s, parts=ri):
    return np.column_stack([f, *(p for z in traces(s).values() for p in parts(z))]).tolist()


def heading(first="re", second="im", tag=""):
    return [f"{name}_{part}{tag}" for name in ORDER for part in (first, second)]


def lines(table, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in table)


def saved(path, text):
    path.write_text(text, "utf-8")
    return path, {}


@form(angles=True)
def long_table(folder, f, s, angles):
    table = [[a, *row] for a, x in zip(angles, s, strict=True) for row in rows(f / 1e6, x, db)]
    text = lines([["Angle", "f (MHz)", *heading("dB", "deg")], *table], ";")
    return saved(folder / "a.csv", text.replace(".", ","))


@form(angles=True)
def long_table_by_frequency_with_text(folder, f, s, angles):
    table = [
        ["2024-03-05 10:11:12", name, f[k], np.radians(a), z[n, k]]
        for k in range(len(f))
        for n, a in enumerate(angles)
        for name, z in traces(s).items()
    ]
    names = ["Time", "Parameter", "Freq", "Stirrer (rad)", "Value (complex)"]
    return saved(folder / "a.txt", lines([names, *table], "\t"))


@form()
def wide_table(folder, f, s, angles):
    names = [name for n in range(len(s)) for name in heading(tag=f"_{n + 1}")]
    table = np.hstack([f[:, None], *(np.array(rows(f, x))[:, 1:] for x in s)]).tolist()
    return saved(folder / "a.csv", lines([["Freq(Hz)", *names], *table]))


@form(angles=True)
def wide_table_by_angle(folder, f, s, angles):
    names = [name for a in angles for name in heading("db", "phase", f" {a}deg")]
    table = np.hstack([f[:, None], *(np.array(rows(f, x, db))[:, 1:] for x in s)]).tolist()
    return saved(folder / "a.csv", lines([["Freq(Hz)", *names], *table]))


@form()
def wide_table_with_no_names(folder, f, s, angles):
    table = np.hstack([f[:, None], *(np.array(rows(f, x))[:, 1:] for x in s)]).tolist()
    path, _ = saved(folder / "a.dat", lines(table, " "))
    return path, {"columns": ",".join(["frequency", *heading(), "..."])}


@form(angles=True)
def blocks_under_titles(folder, f, s, angles):
    blocks = [f"Angle = {a}\n{lines(rows(f, x))}\n" for a, x in zip(angles, s, strict=True)]
    return saved(
        folder / "a.csv",
        blocks[0].replace("\n", f"\nf,{lines([heading()])}", 1) + "".join(blocks[1:]),
    )


@form(angles=True)
def appended_touchstone(folder, f, s, angles):
    blocks = [
        f"! angle: {a}\n# GHz S DB R 50\n{lines(rows(f / 1e9, x, db), ' ')}"
        for a, x in zip(angles, s, strict=True)
    ]
    return saved(folder / "a.s2p", "".join(blocks))


@form()
def appended_touchstone_2(folder, f, s, angles):
    head = (
        "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
        f"[Number of Frequencies] {len(f)}\n[Network Data]\n"
    )
    return saved(folder / "a.ts", "".join(f"{head}{lines(rows(f, x), ' ')}[End]\n" for x in s))


@form(angles=True)
def mdif(folder, f, s, angles):
    names = "%F n11x n11y n21x n21y\n% n12x n12y n22x n22y"
    blocks = [
        f"VAR angle = {a}\nBEGIN ACDATA\n# AC ( MHZ S DB R 50 FC 1 0 )\n{names}\n"
        + lines([half for row in rows(f / 1e6, x, db) for half in (row[:5], row[5:])], " ")
        + "END\nBEGIN NDATA\n# GHz S MA R 50\n%F nfmin n11x n11y rn\n2 1 .5 9 .2\nEND\n"
        for a, x in zip(angles, s, strict=True)
    ]
    return saved(folder / "a.mdf", "".join(blocks))


@form(angles=True)
def general_mdif(folder, f, s, angles):
    names = " ".join(f"S[{name[1]},{name[2]}](complex)" for name in ORDER)
    blocks = [
        f"VAR theta(real) = {a}\nBEGIN SP1.SP\n% freq(real) {names}\n{lines(rows(f, x), ' ')}END\n"
        for a, x in zip(angles, s, strict=True)
    ]
    return saved(folder / "a.txt", "".join(blocks))[0], {"variables": "theta=angle"}


def citi_arrays(s, parts):
    arrays = (np.column_stack(parts(z.ravel())).tolist() for z in traces(s).values())
    return "".join(f"BEGIN\n{lines(array)}END\n" for array in arrays)


@form(angles=True)
def citi(folder, f, s, angles):
    text = f"CITIFILE A.01.01\nNAME DATA\nVAR Angle MAG {len(s)}\nVAR Freq MAG {len(f)}\n"
    text += "".join(f"DATA S[{name[1]},{name[2]}] DBANGLE\n" for name in ORDER)
    text += "".join(f"VAR_LIST_BEGIN\n{lines(zip(v))}VAR_LIST_END\n" for v in (angles, f))
    return saved(folder / "a.cti", text + citi_arrays(s, db))


@form()
def citi_files(folder, f, s, angles):
    head = f"CITIFILE A.01.00\n#NA VERSION HP8753\nNAME DATA\nVAR FREQ MAG {len(f)}\n"
    head += "".join(f"DATA S[{name[1]},{name[2]}] RI\n" for name in ORDER)
    head += f"SEG_LIST_BEGIN\nSEG {f[0]} {f[-1]} {len(f)}\nSEG_LIST_END\n"
    for n, x in enumerate(s):
        saved(folder / f"DATA{n:02}.D1", head + citi_arrays(x, ri))
    return folder, {}


@form()
def hp_files(folder, f, s, angles):
    citi_files(folder, f, 2 * s, angles)  # the analyser saves those too
    for n, x in enumerate(s):
        saved(folder / f"DATA{n:02}.S1", f"# HZ S DB R 50\n{lines(rows(f, x, db), ' ')}")
    return folder, {}


@form(angles=True)
def workbook_sheets(folder, f, s, angles):
    sheets = {f"{a} deg": [["f", *heading()], *rows(f, x)] for a, x in zip(angles, s, strict=True)}
    return workbook(folder / "a.xlsx", {"Notes": [["Door closed"]], **sheets}), {}


@form()
def labview_segments(folder, f, s, angles):
    """With no column of X values: the frequencies follow from X0 and Delta_X."""
    text = "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tNo\n***End_of_Header***\t\n\t\n"
    tags = {"Samples": len(f), "X_Dimension": "Frequency", "X0": f[0], "Delta_X": f[1] - f[0]}
    for x in s:
        table = [["Channels", 8], *([tag, *[value] * 8] for tag, value in tags.items())]
        table += [["***End_of_Header***"], ["X_Value", *heading(), "Comment"]]
        text += lines([*table, *(["", *row[1:]] for row in rows(f, x)), [""]], "\t")
    return saved(folder / "a.lvm", text.replace(".", ","))


@form()
def prn_files(folder, f, s, angles):
    """One file for each parameter and part, which only its title describes."""
    for name, z in traces(s).items():
        for n, trace in enumerate(z):
            for part, unit, values in zip(
                ("Log Mag", "Phase"), ("dB", "Degrees"), db(trace), strict=True
            ):
                table = lines(zip(f, values, [""] * len(f), strict=True), ", ")
                text = f'"{name} {part}"\n"Frequency (Hz)","{unit}"\n{table}'
                saved(folder / f"{name} {part} {n}.prn", text)
    return folder, {}


@form()
def aligned_files(folder, f, s, angles):
    names = [["Freq (Hz)", *(name.replace("_", " ") for name in heading("Real", "Imag"))]]
    for n, x in enumerate(s):
        saved(folder / f"05-03-2024 11.{n:02}.07 PM.prn", lines(names + rows(f, x), "   "))
    return folder, {}


@form()
def two_unnamed_files(folder, f, s, angles):
    for n, x in enumerate(s):
        table = np.array(rows(f / 1e6, x, db))
        np.savetxt(folder / f"{n}_a.csv", table[:, [0, 1, 3, 5, 7]], delimiter=",")
        np.savetxt(folder / f"{n}_b.csv", table[:, [0, 2, 4, 6, 8]], delimiter=",")
    columns = ",".join(["frequency:MHz", *heading("db", "deg")])
    return folder, {"columns": columns, "pattern": "{step}_{part}.csv"}


@form(angles=True)
def files_that_state_their_angle(folder, f, s, angles):
    for n, (a, x) in enumerate(zip(angles, s, strict=True)):
        table = [["f", *heading(), "Angle (deg)"], *([*row, a] for row in rows(f, x))]
        saved(folder / f"run{9 - n}.csv", lines(table))
    return folder, {}


@form(angles=True)
def listed_files(folder, f, s, angles):
    for n, x in enumerate(s):
        saved(folder / f"a{n}.s2p", f"# Hz S RI\n{lines(rows(f, x), ' ')}")
    table = [["File", "Angle", "Who"], *([f"a{n}.s2p", a, "x"] for n, a in enumerate(angles))]
    saved(folder / "states.csv", lines(table, ";"))
    return folder, {}


@form()
def solver_files(folder, f, s, angles):
    for n, x in enumerate(s):
        text = lines(rows(f, x), " ").replace("\n", "\n! Port Impedance50 0 50 0\n")
        saved(folder / f"a{n}.s2p", f"!Data is not renormalized\n# HZ S RI\n{text}")
    return folder, {}


def cell(items):
    array = np.empty(len(items), object)
    array[:] = [np.array(item) for item in items]
    return array


@form()
def matlab_cells(folder, f, s, angles):
    scipy.io.savemat(folder / "a.mat", {"f": f, **{k: cell(z) for k, z in traces(s).items()}})
    return folder / "a.mat", {}


@form(angles=True)
def matlab_structures(folder, f, s, angles):
    data = np.empty(len(s), [("freq", object), ("angle", object), ("S", object)])
    for n, x in enumerate(s):
        data[n] = f, angles[n], x
    scipy.io.savemat(folder / "a.mat", {"data": data}, do_compression=True)
    return folder / "a.mat", {"axes": "frequency,port,port,angle"}


@form(angles=True)
def matlab_files(folder, f, s, angles):
    for n, x in enumerate(s):
        parts = dict(zip(heading("dB", "deg"), np.array(rows(f, x, db)).T[1:], strict=True))
        scipy.io.savemat(folder / f"pos{n}.mat", {"f_GHz": f / 1e9, "angle": angles[n], **parts})
    return folder, {}


@form()
def matlab_73_cells(folder, f, s, angles):
    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        file["f"] = f[:, None]
        for name, z in traces(s).items():
            for n, trace in enumerate(z):
                file[f"#refs#/{name}{n}"] = np.rec.fromarrays(ri(trace[None]), names="real,imag")
            references = [[file[f"#refs#/{name}{n}"].ref] for n in range(len(z))]
            file[f"data/{name}"] = np.array(references, h5py.ref_dtype)
    with (folder / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return folder / "a.mat", {}


@form(angles=True)
def hdf5_groups(folder, f, s, angles):
    with h5py.File(folder / "a.h5", "w") as file:
        for n, (a, x) in enumerate(zip(angles, s, strict=True)):
            values = dict(zip(["frequency", *heading()], np.array(rows(f, x)).T, strict=True))
            file.create_group(f"sweep_{n + 8}").update({"angle": float(a), **values})
    return folder / "a.h5", {}


@form()
def numpy_with_other_names(folder, f, s, angles):
    np.savez(folder / "a.npz", x=f / 1e9, y=s.reshape(len(s), -1, 4), z=2 * s)
    options = {"variables": "x=frequency:GHz,y", "axes": "angle,frequency,S11+S12+S21+S22"}
    return folder / "a.npz", options
