"""Simulated radios: they echo whatever samples they are sent. Internal to gdss-radar."""

__all__: list[str] = []
