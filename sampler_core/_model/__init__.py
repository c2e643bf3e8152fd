"""A problem as arithmetic: the step Φ, the likelihood g and their derivatives.

Throughout this package and the solver, components come first and the batch last: a vector has
shape (D, ...) and a matrix (D, D, ...). Each entry is then one contiguous array of samples.
"""
