"""Finding and tracking minima of F, written once for both back ends.

A *rule* is a function that updates a few records by elementwise arithmetic across samples. A *loop*
is a function that only calls rules and other loops. The NumPy back end runs both as they stand. The
compiled back end traces each rule into vector machine code and hands the loops to Numba.
"""
