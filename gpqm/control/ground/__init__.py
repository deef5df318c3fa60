"""The Central Station's side of the loop: it estimates, decides and gives orders."""
