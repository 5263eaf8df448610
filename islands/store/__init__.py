"""Run folders on disk: JSON and Arrow data, written so that a crash loses nothing."""
