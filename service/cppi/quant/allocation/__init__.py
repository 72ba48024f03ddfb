"""Today's decision: a forecast of the next loss, the multiplier that it allows, the allocation and its gap risk."""
