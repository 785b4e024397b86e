"""Direct methods: discretise, then optimise. They give a rough solution, a sketch, from a poor first guess."""
