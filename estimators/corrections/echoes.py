"""The echoes that count as mismatch, where an antenna never moves.

Its unstirred echoes h are the same in every sweep, so |⟨S_ii⟩|² = |Γ|² + |h|² in the mean over a
window. Late time gives the whole power of the reflection, and so |h|² = m²(P_late − P_stirred),
where the powers are without the mismatch m. The true mismatch is m + |h|².
"""

import numpy as np

from vrc.core.types import Floats


def mismatch_factor(mismatch: Floats, late_power: Floats, stirred_power: Floats) -> Floats:
    """The factor on a fixed antenna's mismatch. Its powers are divided by the same."""
    return np.asarray(1 + mismatch * np.nan_to_num(late_power - stirred_power))
