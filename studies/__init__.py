"""Seeded simulation studies of Mainsight's statistics. `python -m studies` reruns them."""
