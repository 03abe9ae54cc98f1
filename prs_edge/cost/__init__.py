"""What a step costs: operations, memory, cycles and latency."""
