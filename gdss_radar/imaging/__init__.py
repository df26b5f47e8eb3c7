"""Pictures of the signal itself, with their axes: complex maps and spectrograms."""
