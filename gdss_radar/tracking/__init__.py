"""Detections to objects, and objects to tracks.

`feed` is the entry. Each frame, `tracker` groups the `echoes` into `bodies` of several `kinds`, against the clutter's
`intensity`. It predicts each track's `mixture` of hypotheses (`motion`), and corrects it by the bodies (`association`),
their limbs' `bearings` and `still` echoes. `life` decides which tracks end, and `identities` which are reported.

Shapes are written with T tracks, H hypotheses in all, and n echoes.
"""
