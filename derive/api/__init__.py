"""The objects behind the public names."""
