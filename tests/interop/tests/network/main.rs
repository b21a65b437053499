//! Troupe and CometBFT nodes in one network.

mod cluster;
mod evidence;
mod joining;
mod load;
mod migration;
mod outages;
mod routes;
mod validating;
