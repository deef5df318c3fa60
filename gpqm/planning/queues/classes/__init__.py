"""Queues and EDCA parameters for traffic classes."""
