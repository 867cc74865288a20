"""A polarised, lopsided antenna, and its far field as each program writes it."""

import numpy as np

C = 299_792_458.0
FREQUENCIES = (1.9e9, 2.2e9)
EFFICIENCIES = (0.6, 0.8)
DIPOLES = np.array([[1, 0.4j, 0.2], [0.3, -0.5, 0.7j], [0.6j, 0.1, 0]])
PLACES = np.array([[0, 0, 0], [0.02, -0.01, 0.015], [-0.005, 0.012, -0.025]])


def vector(direction, frequency):
    """The far field [..., xyz] of three short dipoles, behind a feed that turns its phase."""
    moment = np.exp(2j * np.pi * frequency / C * (direction @ PLACES.T - 0.45)) @ DIPOLES
    return moment - direction * (moment * direction).sum(axis=-1, keepdims=True)


def field(theta, phi, frequency):
    t, p = np.radians(theta), np.radians(phi)
    r = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    along_theta = np.stack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], -1)
    e = vector(r, frequency)
    return (e * along_theta).sum(-1), (e * np.cross(r, along_theta)).sum(-1)


def samples(step=10, theta=(0, 180), phi=(0, 360), theta_fastest=True):
    """For each frequency: it, η, θ, φ, E_θ and E_φ. The squares of the fields sum to the gain."""
    axes = (np.arange(a, b + step / 2, step) for a, b in (theta, phi))
    t, p = map(np.ravel, np.meshgrid(*axes, indexing="xy" if theta_fastest else "ij"))
    heights, weights = np.polynomial.legendre.leggauss(16)
    sphere = np.meshgrid(np.degrees(np.arccos(heights)), np.arange(0, 360, 15))
    for f, eta in zip(FREQUENCIES, EFFICIENCIES, strict=True):
        power = sum(abs(e) ** 2 for e in field(*sphere, f)).mean(axis=0) @ weights / 2
        yield f, eta, t, p, *(e * np.sqrt(eta / power) for e in field(t, p, f))


def rows(*columns, mark="  ", form="{: .6e}"):
    table = np.column_stack(np.broadcast_arrays(*columns))
    return "".join(mark.join(map(form.format, row)) + "\n" for row in table.tolist())


def db(*parts):
    return 10 * np.log10(sum(abs(part) ** 2 for part in parts))


def degrees(e):
    return np.angle(e, deg=True)


def ffs(step=10):
    text = "// CST Farfield Source File\n \n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n"
    text += (
        "// #Frequencies\n2 \n\n// Position\n0 0 0.01 \n\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n"
    )
    text += "// Radiated/Accepted/Stimulated Power , Frequency \n"
    for f, eta in zip(FREQUENCIES, EFFICIENCIES, strict=True):
        text += f"{0.4 * eta:e} \n0.4 \n0.5 \n{f:e} \n\n"
    for _, _, t, p, a, b in samples(step):
        text += f"\n// >> Total #phi samples, total #theta samples\n{len({*p})} {len({*t})}\n\n"
        text += "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): \n"
        text += rows(p, t, a.real, a.imag, b.real, b.imag)
    return text


def ffd(step=10, theta=(0, 180), phi=(-180, 180)):
    text = "".join(f"{a} {b} {round((b - a) / step) + 1}\n" for a, b in (theta, phi))
    text += "Frequencies 2\n"
    for f, _, _, _, a, b in samples(step, theta, phi, theta_fastest=False):
        text += f"Frequency {f:e}\n" + rows(a.real, a.imag, b.real, b.imag, mark=" ")
    return text


def ffe(step=10, kind="Gain"):
    text = "##File Type: Far field\n##File Format: 8\n##Date: 2024-03-01 10:20:30\n** Solver 7\n"
    names = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
    names += [f"{kind}({part})" for part in ("Theta", "Phi", "Total")]
    for request in (samples(step, phi=(0, 0)), samples(step)):
        for f, eta, t, p, a, b in request:
            text += f"\n#Request Name: FarField1\n#Frequency:   {f:.8E}\n#Coordinate System: "
            text += f"Spherical\n#No. of Theta Samples: {len({*t})}\n#No. of Phi Samples: "
            text += f"{len({*p})}\n#Result Type: {kind}\n" + f"#Efficiency: {eta}\n" * (
                kind != "Gain"
            )
            text += "#No. of Header Lines: 1\n#" + "".join(f'     "{n}"' for n in names) + "\n"
            text += rows(t, p, a.real, a.imag, b.real, b.imag, db(a), db(b), db(a, b))
    return text


def nec(step=10):
    text = "   NUMERICAL ELECTROMAGNETICS CODE\n\n"
    for f, eta, t, p, a, b in samples(step):
        text += f"\n   - - - - - - FREQUENCY - - - - - -\n\n   FREQUENCY= {f / 1e6:.4E} MHZ\n\n"
        text += f"   - - - POWER BUDGET - - -\n   EFFICIENCY    = {100 * eta:6.2f} PERCENT\n\n"
        text += "   - - - RADIATION PATTERNS - - -\n\n  - - ANGLES - -   - POWER GAINS -\n"
        text += "  THETA  PHI  VERT.  HOR.  TOTAL  AXIAL  TILT  SENSE  MAGNITUDE  PHASE\n"
        first = rows(t, p, db(a), db(b), db(a, b), 0.1, 3, form="{:7.2f}").splitlines()
        last = rows(abs(a), degrees(a), abs(b), degrees(b)).splitlines()
        senses = np.resize(["RIGHT", "LEFT", "LINEAR", ""], len(t))
        text += "".join(map("{} {:6} {}\n".format, first, senses, last))
    return text + "\n\n ***** DATA CARD NO.  4   EN   0    0    0\n\n RUN TIME =     0.120\n"


def cst_text(index, pair="Theta/Phi", step=10, total="Gain", linear=False):
    """One frequency. CST's θ may run round the whole circle, and its φ then round half of it."""
    _, _, t, p, a, b = list(samples(step, (-180, 180 - step), (-90, 90)))[index]
    cos, sin = np.cos(np.radians(p)), np.sin(np.radians(p))
    x, y = a * cos - b * sin, a * sin + b * cos
    parts = {
        "Theta/Phi": (a, b),
        "Horiz/Verti": (x, y),
        "Cross/Copol": (x, y),
        "Copol/Cross": (x, y),
        "Left/Right": ((a - 1j * b) / 2**0.5, (a + 1j * b) / 2**0.5),
        "Right/Left": ((x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5),
    }[pair]
    unit, size = ("      ", lambda *e: 10 ** (db(*e) / 10)) if linear else ("dBi   ", db)
    text = f"Theta [deg.]  Phi   [deg.]  Abs({total})[{unit}]   "
    text += "".join(f"Abs({n:5})[{unit}]  Phase({n:5})[deg.]  " for n in pair.split("/"))
    columns = [column for e in parts for column in (size(e), degrees(e))]
    return f"{text}Ax.Ratio[dB    ]  \n{'-' * 150}\n" + rows(t, p, size(a, b), *columns, 3)


def hfss_csv(step=10):
    text = '"Freq [GHz]","Phi [deg]","Theta [deg]","re(rETheta) [V]","im(rETheta) [mV]",'
    text += '"mag(rEPhi) [mV]","ang_rad(rEPhi) [rad]","GainTotal []"\n'
    for f, _, t, p, a, b in samples(step, (-180, 180), (0, 180)):
        values = a.real, 1e3 * a.imag, 1e3 * abs(b), np.angle(b), abs(a) ** 2 + abs(b) ** 2
        text += rows(f / 1e9, p, t, *values, mark=",", form="{:.7g}")
    return text


def hfss_traces(step=10):
    traces = {}
    for f, _, _, p, a, b in samples(step):
        parts = {
            "re(rETheta)": a.real,
            "im(rETheta)": a.imag,
            "re(rEPhi)": b.real,
            "im(rEPhi)": b.imag,
        }
        for name, values in parts.items():
            for phi in np.unique(p):
                traces[f"\"{name} [V] - Freq='{f / 1e9}GHz' Phi='{phi:g}deg'\""] = values[p == phi]
    heading = ",".join(['"Theta [deg]"', *traces]) + "\n"
    return heading + rows(np.arange(0, 181, step), *traces.values(), mark=",", form="{:.7g}")


def measured(step=10):
    text = "Range 2\n"
    for f, eta, t, p, a, b in samples(step, phi=(-180, 180 - step)):
        text += f"\nFrequency: {f / 1e6:g} MHz\nAzimuth (deg);Elevation (deg);Vertical (dB);"
        text += "Vertical phase (deg);Horizontal (dB);Horizontal phase (deg);Efficiency (%)\n"
        text += rows(
            p, 90 - t, db(a), degrees(a), db(b), degrees(b), 100 * eta, mark=";", form="{:.4f}"
        )
    return text.replace(".", ",")
