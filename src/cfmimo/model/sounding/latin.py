"""Mutually orthogonal Latin squares from the finite field of order N."""

from __future__ import annotations

from functools import cache
from itertools import count, product
from math import isqrt

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import IntArray


def prime_power(n: int) -> tuple[int, int] | None:
    """(p, k) with n = p^k and p prime, or None."""
    if n < 2:
        return None
    prime = next((p for p in range(2, isqrt(n) + 1) if n % p == 0), n)
    exponent = next(k for k in count(1) if prime**k >= n)
    return (prime, exponent) if prime**exponent == n else None


def nearest_prime_powers(n: int) -> str:
    """The prime powers on either side of n, worded for a message."""
    below = next((m for m in range(n - 1, 1, -1) if prime_power(m)), None)
    above = next(m for m in count(max(n, 1) + 1) if prime_power(m))
    return f"{below} or {above}" if below else str(above)


@cache
def _generator_powers(prime: int, degree: int) -> IntArray:
    """x⁰, x¹, …: every non-zero field element, with its polynomial as base-`prime` digits."""
    places = prime ** np.arange(degree)
    for reduction in product(range(prime), repeat=degree):  # a candidate for x^degree
        if reduction[0] == 0:
            continue
        digits = np.eye(degree, dtype=int)[0]
        powers: list[int] = []
        while not powers or digits @ places != 1:
            powers.append(digits @ places)
            digits = (np.append(0, digits[:-1]) + digits[-1] * np.array(reduction)) % prime
        if len(powers) == prime**degree - 1:
            return np.array(powers)
    raise AssertionError("every finite field has a primitive polynomial")


def field_tables(order: int) -> tuple[IntArray, IntArray]:
    """Addition and multiplication tables, each (order, order). Modulo `order` for a prime."""
    if isinstance(order, bool) or not isinstance(order, int | np.integer):
        raise InputError(f"n = {order!r}: the order of the Latin squares must be an integer")
    factored = prime_power(int(order))
    if factored is None:
        raise InputError(f"n = {order} is not a prime power. Use {nearest_prime_powers(order)}.")
    prime, degree = factored
    places = prime ** np.arange(degree)
    digits = np.arange(order)[:, None] // places % prime
    add = (digits[:, None] + digits[None]) % prime @ places
    powers = _generator_powers(prime, degree)
    exponents = np.arange(len(powers))
    multiply = np.zeros_like(add)
    multiply[np.ix_(powers, powers)] = powers[np.add.outer(exponents, exponents) % len(powers)]
    return add, multiply


def latin_squares(n: int) -> IntArray:
    """The n − 1 mutually orthogonal Latin squares of prime-power order n: (n − 1, n, n).

    Square a − 1 holds a·f + s in row (subcarrier) f and column (slot) s, counted from 0.
    For n = 5 the first two are those of the paper's Example 1.
    """
    add, multiply = field_tables(n)
    return add[multiply[1:]]


def latin_sequences(n: int, square: IntArray, symbol: IntArray) -> IntArray:
    """For each (square, symbol), the row that holds the symbol in each column: (K, n)."""
    add, multiply = field_tables(n)
    subtract, divide = np.argsort(add, axis=1), np.argsort(multiply[1:], axis=1)
    return divide[square[:, None], subtract[:, symbol].T]
