"""Typed formulas: text → tokens → tree → graph. The text itself is never executed."""
