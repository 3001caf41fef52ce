"""Surefoot measured beside its peers."""
