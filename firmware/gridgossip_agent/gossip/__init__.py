"""Paces the rounds between neighbours."""
