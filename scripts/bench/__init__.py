"""The code behind scripts/throughput and scripts/bench-rules."""
