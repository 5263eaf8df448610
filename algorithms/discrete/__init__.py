"""Methods for bits, categories and small integers, which learn which variables interact."""
