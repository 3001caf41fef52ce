"""The service's speed and memory. Each ratio's two sides take turns, so both meet the same machine."""
