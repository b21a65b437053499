//! A BFT validator node of supervised actors, compatible with CometBFT.
mod config;
mod logging;
