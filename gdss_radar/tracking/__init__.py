"""Detections to objects, and objects to tracks.

`feed` is the entry. Each frame, `tracker` predicts its IMM states (`motion`), shares the `echoes` out among them by
JPDA (`association`), and decides which tracks begin and end. An echo is a body's, a limb's (`kinds`), or clutter or a
birth (`intensity`). `sensor` gives the probability of detection.

Shapes are written with T tracks, M models of each, and n echoes.
"""
