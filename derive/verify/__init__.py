"""Claim to verdict: words, places, judges, witnesses, repairs."""
