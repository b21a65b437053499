//! Turns the configuration into the settings of state sync.
