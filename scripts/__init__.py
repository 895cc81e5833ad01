"""Programs that make what is shipped: tables, examples, pictures and the figures in the docs."""
