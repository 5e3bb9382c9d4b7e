"""Point scores, probabilistic scores and the Diebold-Mariano test."""
