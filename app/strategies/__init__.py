"""Strategies choose among certified points. They have no say in what is certified."""
