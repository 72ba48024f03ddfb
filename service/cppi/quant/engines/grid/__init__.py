"""The noise-free engine, after Paulot and Lacroze (2011): the surplus is the only state."""
