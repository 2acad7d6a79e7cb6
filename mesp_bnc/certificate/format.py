"""What the writer and the checker agree on. docs/certificate-format.md gives the format."""

FORMAT, VERSION = "mesp-bnc certificate", 2

# Of a cluster step: the free candidates of its region, and the members of one cluster.
MOST_CLUSTERED, LARGEST_CLUSTER = 2_000, 32
