"""PID loops: logs, step metrics, identification and gain forms."""
