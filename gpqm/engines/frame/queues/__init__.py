"""The queues above the MAC. Each discipline has a file, and `disc.py` drives them."""
