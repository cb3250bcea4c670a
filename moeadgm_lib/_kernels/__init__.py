"""Compiling, calling by address, bit strings and random numbers: the only code that uses numba's inner parts."""
