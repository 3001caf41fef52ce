"""Simulated rigs, for trying Surefoot without equipment."""
