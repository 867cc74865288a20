"""Complex Gaussian numbers by counter: any one of them can be drawn without the others."""

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint64 as u64

from vrc.compute.jit import kernel
from vrc.core.types import Floats


@kernel(fastmath={"contract"})
def draw(key: u64, first: int, real: Floats, imag: Floats) -> None:
    """Fill float32 arrays with the numbers `first`, `first` + 1, … of a stream of unit power.

    SplitMix64 (Steele, Lea and Flood, 2014) feeds the Box–Muller transform. The logarithm, sine
    and cosine are series, good to 1e-6, because a call to the maths library would stop the loop
    from being vectorised.
    """
    for n in range(len(real)):
        z = key + u64(first + n) * u64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
        z ^= z >> u64(31)
        # The high 31 bits are a uniform x = m·2^e in (0, 1], with m between √½ and √2.
        bits = f32(f32(i32(z >> u64(33))) + f32(0.5)).view(i32)
        e = i32(i32(bits - i32(0x3F3504F3)) >> i32(23))
        m = i32(bits - i32(e << i32(23))).view(f32)
        y = (m - f32(1)) / (m + f32(1))
        y2 = y * y
        log_m = y * (f32(2) + y2 * (f32(2 / 3) + y2 * (f32(2 / 5) + y2 * f32(2 / 7))))
        radius = np.sqrt(f32(i32(i32(31) - e)) * f32(0.6931471805599453) - log_m)
        # The low 32 bits are half the phase, between −π/2 and π/2.
        x = f32(i32(z)) * f32(np.pi / 2**32)
        x2 = x * x
        sin = f32(1 / 362880) - x2 * f32(1 / 39916800)
        sin = x * (
            f32(1) - x2 * (f32(1 / 6) - x2 * (f32(1 / 120) - x2 * (f32(1 / 5040) - x2 * sin)))
        )
        cos = f32(1 / 720) - x2 * (f32(1 / 40320) - x2 * f32(1 / 3628800))
        cos = f32(1) - x2 * (f32(1 / 2) - x2 * (f32(1 / 24) - x2 * cos))
        real[n] = radius * (cos * cos - sin * sin)
        imag[n] = radius * f32(2) * sin * cos
