"""Use cases, shared by the routes, the command line and the workers."""
