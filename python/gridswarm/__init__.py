"""Chaotic and swarm optimisers at native speed, and proven power-system answers."""
