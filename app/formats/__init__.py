"""Files to panels and back, a module a format."""
