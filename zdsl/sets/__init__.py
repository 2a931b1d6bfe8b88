"""Convex sets of vectors and of matrices. They know nothing of the language."""
