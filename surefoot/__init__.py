"""The client for rigs."""
