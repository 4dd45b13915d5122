"""Ages and growth from length frequencies."""
