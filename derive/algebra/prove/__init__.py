"""Methods whose success is a proof. None of them may rest on a search for points."""
