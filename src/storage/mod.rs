//! Block files, their backends, checksums and counters.
