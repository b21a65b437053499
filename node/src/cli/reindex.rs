//! `troupe reindex-event`.

use troupe_messages::chain::Height;
use troupe_store::DiskStore;

use super::{progress, say};
use crate::config::Config;
use crate::{Error, home, settings};

#[derive(clap::Args)]
pub(super) struct Heights {
    /// The first height to index; 0 is the lowest in the store
    #[arg(long, default_value_t = 0, value_name = "HEIGHT")]
    start_height: Height,
    /// The last height to index; 0 is the latest
    #[arg(long, default_value_t = 0, value_name = "HEIGHT")]
    end_height: Height,
}

pub(super) fn run(config: &Config, heights: &Heights) -> Result<(), Error> {
    let chain_id = home::read_genesis(&config.base.genesis_file)?.chain_id;
    let _lock = config.lock()?;
    let backend = settings::indexer(config, &chain_id)?;
    let store = DiskStore::open(&settings::store(config, &chain_id))?.reader();
    let latest = store.state().map_or(0, |state| state.last_height);
    let Some((base, _)) = store.block_range().filter(|(base, _)| *base <= latest) else {
        return Err(Error::at(&config.data_dir(), "Check --home")("there is no block to index"));
    };
    let start = if heights.start_height == 0 { base } else { heights.start_height };
    let end = if heights.end_height == 0 { latest } else { heights.end_height.min(latest) };
    if start < base || start > end {
        return Err(Error::new(format!(
            "cannot index from height {start} to {end}: choose rising heights within the store's {base} to {latest}"
        )));
    }
    let report = progress::reporter("Indexed", end);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    runtime.block_on(troupe_indexer::reindex(&backend, &store, start..=end, report))?;
    say(format!("event re-index finished: heights {start} to {end}"));
    Ok(())
}
