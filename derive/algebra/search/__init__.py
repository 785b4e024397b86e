"""Ways to propose points. A proposal counts only once it has been checked exactly."""
