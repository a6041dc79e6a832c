"""A compiled twin of `arrays.complex_normal`, for the SRS grid's many samples.

It turns the same random bits into the same samples, to the rounding of single precision.
Series stand in for the logarithm, sine and cosine, since calls to those would not vectorise.
"""

import math
from typing import Any

import numpy as np

from cfmimo.model.arrays import ComplexArray, complex_normal
from cfmimo.model.fast.jit import compiling, kernel, subroutine

_single = np.float32
# Coefficients of x², from the highest power down: of 2·artanh(x)/x, sin(x)/x and cos(x).
_ARTANH = tuple(_single(2 / (2 * k + 1)) for k in range(6, -1, -1))
_SINE = tuple(_single((-1) ** k / math.factorial(2 * k + 1)) for k in range(6, -1, -1))
_COSINE = tuple(_single((-1) ** k / math.factorial(2 * k)) for k in range(6, -1, -1))
_ROOT_HALF_BITS = int(_single(math.sqrt(0.5)).view(np.int32))


@subroutine
def _series(coefficients: tuple[Any, ...], x: Any) -> Any:
    total = _single(0)
    for coefficient in coefficients:
        total = total * (x * x) + coefficient
    return total


@kernel
def _box_muller(bits: np.ndarray, samples: ComplexArray) -> None:
    for n in range(len(samples)):
        uniform = (_single(bits[2 * n]) + _single(0.5)) * _single(2.0**-32)
        pattern = _single(uniform).view(np.int32)  # uniform = mantissa · 2^exponent, about 1
        exponent = np.int32(np.int32(pattern - _ROOT_HALF_BITS) >> 23)
        mantissa = np.int32(pattern - (exponent << 23)).view(np.float32)
        ratio = (mantissa - _single(1)) / (mantissa + _single(1))
        logarithm = _single(exponent) * _single(math.log(2)) + ratio * _series(_ARTANH, ratio)
        radius = np.sqrt(abs(logarithm))
        # The phase is π + 2·half, with |half| ≤ π/2.
        half = _single(np.int32(bits[2 * n + 1] - 2**31))
        half *= _single(math.pi * 2.0**-32)
        sine, cosine = half * _series(_SINE, half), _series(_COSINE, half)
        real, imag = sine * sine - cosine * cosine, _single(-2) * sine * cosine
        samples[n] = complex(radius * real, radius * imag)


@kernel
def _sfc64(state: np.ndarray, words: np.ndarray) -> None:
    a, b, c, count = state
    for n in range(len(words)):
        words[n] = word = a + b + count
        a, b, c = b ^ b >> 11, c + (c << 3), (c << 24 | c >> 40) + word
        count += np.uint64(1)
    state[0], state[1], state[2], state[3] = a, b, c, count


def random_words(rng: np.random.Generator, count: int) -> np.ndarray:
    """`random_raw`, which is slower for our streams since it stores the state after each word."""
    state: Any = rng.bit_generator.state
    if state["bit_generator"] != "SFC64":
        return rng.bit_generator.random_raw(count)
    words = np.empty(count, np.uint64)
    _sfc64(state["state"]["state"], words)
    rng.bit_generator.state = state
    return words


def fast_complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """Independent CN(0, 1) samples in single precision."""
    if not compiling():
        return complex_normal(rng, shape)
    samples = np.empty(math.prod(shape), np.complex64)
    _box_muller(random_words(rng, len(samples)).view(np.uint32), samples)
    return samples.reshape(shape)
