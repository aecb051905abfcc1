"""Makes a study's runs: here, on workers or on a cluster."""
