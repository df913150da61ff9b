"""Published tables, records, the reproduction of the paper, and audits."""
