"""Run one model: its inputs, the stepping loop, recording, and the check of its accuracy."""
