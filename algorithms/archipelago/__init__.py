"""Islands of any optimisers that trade migrants over a topology."""
