//! Troupe's Prometheus metrics.
