"""Change detection: finds what moves too slowly to show within a frame, from one frame's response to the next's.

`detector` is the entry: response → `taps` → `sources` → `breathing` and `ranging` → still echoes.
"""
