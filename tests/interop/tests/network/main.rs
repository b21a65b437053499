//! Troupe and CometBFT nodes in one network.

mod chaos;
mod cluster;
mod evidence;
mod joining;
mod load;
mod measuring;
mod migration;
mod outages;
mod relay;
mod routes;
mod time_rule;
mod validating;
