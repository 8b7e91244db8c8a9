"""From stretches of signal to a prewhitened cross-spectrum."""
