"""SQLAlchemy tables and queries. A module holds one subject's tables and the queries on them."""
