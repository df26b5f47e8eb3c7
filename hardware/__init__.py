"""Radios and recordings: moves samples and knows nothing of the waveform. Internal to gdss-radar."""

__all__: list[str] = []
