"""Scheduling a network into a program."""
