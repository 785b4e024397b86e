"""What a claim means: the passes from its text to a question of algebra."""
