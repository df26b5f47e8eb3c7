"""Data on the radar's own signal.

sending     packets → coding → grid → modulator
receiving   synchroniser → equaliser → coding → packets, joined in `receiver`
"""
