"""The parts of `scripts/rec-harness`."""
