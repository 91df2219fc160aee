"""Where to measure: Gaussian fields and sensor placement."""
