"""The declaration of a model, as frozen data."""
