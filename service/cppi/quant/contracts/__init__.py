"""What is promised: guarantees, schedules and a running deal's state."""
