"""The frame engine: it steps from one frame to the next. docs/frame-engine.md is its guide."""
