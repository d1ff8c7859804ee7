"""Measurements that one command reruns. No test depends on their timings."""
