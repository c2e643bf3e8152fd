"""A problem: what users state, its presets and files, and its model, which is the same as arithmetic.

In the model and the solver, components come first and the batch last: a vector has shape (D, ...)
and a matrix (D, D, ...). Each entry is then one contiguous array of samples.
"""
