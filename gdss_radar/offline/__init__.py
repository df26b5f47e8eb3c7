"""Samples that are already there, in arrays or files, on their way into the chain."""
