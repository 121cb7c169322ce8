"""The last word on every command: the mux, the watchdog, the collision monitor, the stop."""
