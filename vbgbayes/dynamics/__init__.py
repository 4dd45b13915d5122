"""Growth matrices, tagging and super-individual populations."""
