"""The code behind scripts/throughput."""
