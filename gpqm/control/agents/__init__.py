"""The loop as a Gymnasium environment, and trained policies as controllers."""
