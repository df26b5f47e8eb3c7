"""Tracks in; who is in which zone, and when they came and went, out."""
