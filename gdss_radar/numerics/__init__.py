"""What the stages share that is no stage: the decorators and cache of compiled loops, and pulse mode's FFT."""
