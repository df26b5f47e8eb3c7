"""Pulse mode: every PRI is a frame, as in the paper. Each stage takes many PRIs at once. Start at `mode`."""
