"""Where scenarios come from: the presets, and the streams of seeds."""
