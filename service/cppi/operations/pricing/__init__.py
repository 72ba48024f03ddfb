"""A desk's questions: the value of a guarantee, and gap risk."""
