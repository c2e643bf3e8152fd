"""The compiled back end. Only this package imports Numba, and it holds no mathematics.

``tracing`` records what a rule does, ``assembly`` writes that as vector instructions, ``engine``
turns those into machine code, and ``loops`` has Numba compile the loops that call it. ``entries``
keeps those on disk, and ``replay`` hands the work to NumPy when any of this fails.
"""
