"""The benchmark behind scripts/bench-rules."""
