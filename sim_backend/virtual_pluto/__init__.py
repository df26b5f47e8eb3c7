"""A simulated Pluto behind libiio's network protocol."""
