"""The pytest plugin. Every run of pytest loads it, so it imports little."""
