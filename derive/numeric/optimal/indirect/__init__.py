"""The indirect method: solve the equations of the maximum principle to high accuracy, starting from a sketch."""
