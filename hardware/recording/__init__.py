"""SigMF and raw IQ files: finding, reading, replaying and writing them."""
