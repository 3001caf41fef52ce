"""The Surefoot service."""
