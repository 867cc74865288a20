"""Yee's scheme, arranged so that the processor rarely waits for memory.

The field is one flat array [x, y, group, component, lane]. A row of cells along z is cut into
one part for each lane of a vector, so the next cell along z is the next group. H and E of a
row are advanced together, and each tile of rows is advanced by several time steps while it
is in the cache.

All walls are metal. So a neighbour beyond the end of a row or a plane may be any number on a wall,
and the array needs only one spare plane at each end.
"""

from numpy import uint64 as u64

from vrc.compute.jit import kernel
from vrc.core.types import Floats, Ints

from .vectors import WIDTH, advance, load, roll_down, roll_up, store

EX, EY, EZ, HX, HY, HZ = range(0, 6 * WIDTH, WIDTH)
"""The place of each component in a group. Each fills one vector."""

GROUP = 6 * WIDTH

DEPTH = 20
"""The time steps that a tile takes while it is in the cache."""

PLANES = 3
"""The planes that take one time step together. They and their neighbours fit the second cache."""

TILE_BYTES = 70_000
"""How much of one plane is in a tile. DEPTH such parts stay in the third cache."""


@kernel()
def march(
    field: Floats,
    factors: Floats,
    kinds: Ints,
    first_tap: Ints,
    taps: Ints,
    gains: Floats,
    pulse: Floats,
    record: Floats,
) -> None:
    """Advance the field by one time step for each number of `pulse`.

    Args:
        field: E and η₀H, times the side of a cell.
        factors: The distinct rows of `advance`'s factors, as [kind, place in a row].
        kinds: The kind of each row [x, y].
        first_tap: For each row, counted through all planes, where its taps start in `taps`.
        taps: The places in `field` that are driven and recorded, in rising order.
        gains: Each tap gets its gain times the pulse.
        pulse: The source at each time step.
        record: Takes the field at each [time step, tap].
    """
    nx, ny = kinds.shape
    row = factors.shape[1]
    plane, width = ny * row, max(4, TILE_BYTES // (4 * row))
    for start in range(0, len(pulse), DEPTH):
        depth = min(DEPTH, len(pulse) - start)
        for tile in range(0, ny + depth - 1, width):
            for front in range(0, nx + depth - 1, PLANES):
                # Each later step trails by one row in x and in y, where the earlier one is done.
                for lag in range(depth):
                    low, high = min(max(0, tile - lag), ny), min(max(0, tile - lag + width), ny)
                    for x in range(max(0, front - lag), min(nx, front - lag + PLANES)):
                        for y in range(low, high):
                            kind = kinds[u64(x), u64(y)]
                            _row(field, plane + x * plane + y * row, plane, factors, kind)
                        for tap in range(first_tap[x * ny + low], first_tap[x * ny + high]):
                            field[taps[tap]] += gains[tap] * pulse[start + lag]
                            record[start + lag, tap] = field[taps[tap]]


@kernel(inline="always")
def _row(f: Floats, first: int, plane: int, factors: Floats, kind: int) -> None:
    """One time step of the row that starts at f[first]."""
    row = factors.shape[1]
    last, start = first + row - GROUP, kind * row
    ex, ey = load(f, first + EX), load(f, first + EY)
    hx = hy = ex  # the first group does not use the H below it
    for at in range(first, first + row, GROUP):
        g, ez, hx_z, hy_z = start + at - first, load(f, at + EZ), hx, hy
        # A name that ends in _x, _y or _z is the neighbour that way: ahead for E, behind for H.
        if at < last:
            ex_z, ey_z = load(f, at + GROUP + EX), load(f, at + GROUP + EY)
        else:
            ex_z, ey_z = roll_down(load(f, first + EX)), roll_down(load(f, first + EY))
        ex_y, ez_y = load(f, at + row + EX), load(f, at + row + EZ)
        ey_x, ez_x = load(f, at + plane + EY), load(f, at + plane + EZ)
        hx = advance(load(f, at + HX), load(factors, g + HX), ey_z, ey, ez_y, ez)
        hy = advance(load(f, at + HY), load(factors, g + HY), ez_x, ez, ex_z, ex)
        hz = advance(load(f, at + HZ), load(factors, g + HZ), ex_y, ex, ey_x, ey)
        store(f, at + HX, hx)
        store(f, at + HY, hy)
        store(f, at + HZ, hz)
        hx_y, hy_x = load(f, at - row + HX), load(f, at - plane + HY)
        store(f, at + EZ, advance(ez, load(factors, g + EZ), hy, hy_x, hx, hx_y))
        if at > first:
            hz_y, hz_x = load(f, at - row + HZ), load(f, at - plane + HZ)
            store(f, at + EX, advance(ex, load(factors, g + EX), hz, hz_y, hy, hy_z))
            store(f, at + EY, advance(ey, load(factors, g + EY), hx, hx_z, hz, hz_x))
        ex, ey = ex_z, ey_z
    # The cells below the first group are in the last, so its Ex and Ey had to wait.
    hx_z, hy_z = roll_up(hx), roll_up(hy)
    ex, ey = load(f, first + EX), load(f, first + EY)
    hx, hy, hz = load(f, first + HX), load(f, first + HY), load(f, first + HZ)
    hz_y, hz_x = load(f, first - row + HZ), load(f, first - plane + HZ)
    store(f, first + EX, advance(ex, load(factors, start + EX), hz, hz_y, hy, hy_z))
    store(f, first + EY, advance(ey, load(factors, start + EY), hx, hx_z, hz, hz_x))
