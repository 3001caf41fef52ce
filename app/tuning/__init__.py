"""Sessions: their definition, history and state machine."""
