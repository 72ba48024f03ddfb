"""Statistics and plots by which a model's fit is judged."""
