"""Signal processing: lock → map → threshold → refine → subtract.

Delays are in samples and Doppler shifts in cycles per sample. A *position* is an array whose last axis holds
the two. A *cell* is the resolution along either.
"""
