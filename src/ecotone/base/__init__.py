"""What every layer shares: errors, limits and the handling of users' text."""
