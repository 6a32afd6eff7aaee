"""Random numbers that depend on a stream's name and the step, and on nothing else.

Each draw hashes a counter with SplitMix64, so no generator state has to be kept in
order.
"""

import hashlib
import math

import numpy as np

from formation_ros.kernels.vector import Vec3, inline, jit

DRAWS_PER_STEP = 64


def stream(seed: int, *names: str) -> int:
    """The key of the stream with these names, such as a follower's and a sensor's."""
    digest = hashlib.sha256("/".join([str(seed), *names]).encode()).digest()
    return int.from_bytes(digest[:8], "little", signed=True)


@inline
def uniform(key: int, step: int, draw: int) -> float:
    """Uniform between 0 and 1, both excluded."""
    count = np.uint64(np.int64(step * DRAWS_PER_STEP + draw))
    # Unlike the operators, NumPy's functions wrap around at 64 bits without a warning.
    z = np.add(np.uint64(np.int64(key)), np.multiply(count, np.uint64(0x9E3779B97F4A7C15)))
    z = np.multiply(z ^ (z >> np.uint64(30)), np.uint64(0xBF58476D1CE4E5B9))
    z = np.multiply(z ^ (z >> np.uint64(27)), np.uint64(0x94D049BB133111EB))
    z ^= z >> np.uint64(31)
    return (float(z >> np.uint64(12)) + 0.5) / 2.0**52


@jit
def normal3(key: int, step: int) -> Vec3:
    """Three standard normal numbers, by the Box-Muller transform of draws 0 to 3."""
    first = math.sqrt(-2.0 * math.log(uniform(key, step, 0)))
    second = math.sqrt(-2.0 * math.log(uniform(key, step, 1)))
    angle = math.tau * uniform(key, step, 2)
    other = math.tau * uniform(key, step, 3)
    return Vec3(first * math.cos(angle), first * math.sin(angle), second * math.cos(other))
