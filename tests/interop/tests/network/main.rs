//! Troupe and CometBFT nodes in one network.

mod chaos;
mod cluster;
mod crowd;
mod evidence;
mod joining;
mod load;
mod measuring;
mod migration;
mod migration_by_rpc;
mod migration_of_votes;
mod outages;
mod relay;
mod routes;
mod sentries;
mod time_rule;
mod validating;
