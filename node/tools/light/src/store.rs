//! What the light client keeps between runs: its nodes, and the blocks that it has verified.

use std::collections::BTreeMap;
use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use prost::Message;
use redb::{Database, ReadableTable, TableDefinition, WriteTransaction};
use troupe_messages::chain::Height;
use troupe_messages::chain::light::{LightBlock, LightClient};

use troupe_terminal::Error;

/// The anchor, the primary and the witnesses of each chain.
const SETTINGS: TableDefinition<'_, &str, (&str, &str, &str)> = TableDefinition::new("settings");
const CACHE_BYTES: usize = 4 << 20;
const FIX: &str =
    "Stop any other light client that uses it. If it is damaged, delete it and give --height and --hash";

#[derive(Default)]
pub(super) struct Settings {
    /// The `HEIGHT:HASH` that the blocks follow from.
    pub(super) anchor: String,
    pub(super) primary: String,
    pub(super) witnesses: String,
}

pub(super) struct Store {
    database: Database,
    path: PathBuf,
    chain_id: String,
    blocks: String,
}

impl Store {
    pub(super) fn open(dir: &Path, chain_id: &str) -> Result<Self, Error> {
        let path = dir.join("troupe-light.redb");
        // Only the owner may read the file, since the addresses in it may hold passwords.
        let open = |()| {
            OpenOptions::new().read(true).write(true).create(true).truncate(false).mode(0o600).open(&path)
        };
        std::fs::create_dir_all(dir).and_then(open).map_err(Error::at(&path, "Choose another --home-dir"))?;
        let database =
            Database::builder().set_cache_size(CACHE_BYTES).create(&path).map_err(Error::at(&path, FIX))?;
        Ok(Self { database, path, chain_id: chain_id.into(), blocks: format!("blocks/{chain_id}") })
    }

    fn table(&self) -> TableDefinition<'_, Height, &'static [u8]> {
        TableDefinition::new(&self.blocks)
    }

    fn transact<T>(
        &self,
        work: impl FnOnce(&WriteTransaction) -> Result<T, redb::Error>,
    ) -> Result<T, Error> {
        let run = || -> Result<T, redb::Error> {
            let transaction = self.database.begin_write()?;
            let outcome = work(&transaction)?;
            transaction.commit()?;
            Ok(outcome)
        };
        run().map_err(Error::at(&self.path, FIX))
    }

    pub(super) fn settings(&self) -> Result<Settings, Error> {
        self.transact(|transaction| {
            let table = transaction.open_table(SETTINGS)?;
            let Some(row) = table.get(&*self.chain_id)? else { return Ok(Settings::default()) };
            let (anchor, primary, witnesses) = row.value();
            Ok(Settings { anchor: anchor.into(), primary: primary.into(), witnesses: witnesses.into() })
        })
    }

    pub(super) fn blocks(&self) -> Result<Vec<LightBlock>, Error> {
        let encoded: Vec<Vec<u8>> = self.transact(|transaction| {
            let table = transaction.open_table(self.table())?;
            table.iter()?.map(|row| Ok(row?.1.value().to_vec())).collect()
        })?;
        encoded
            .into_iter()
            .map(|bytes| LightBlock::decode(bytes.into()).map_err(Error::at(&self.path, FIX)))
            .collect()
    }

    /// Replaces all that is kept for the chain.
    pub(super) fn begin(&self, settings: &Settings, client: &LightClient) -> Result<(), Error> {
        self.transact(|transaction| {
            let row = (&*settings.anchor, &*settings.primary, &*settings.witnesses);
            transaction.open_table(SETTINGS)?.insert(&*self.chain_id, row)?;
            transaction.delete_table(self.table())?;
            self.mirror(transaction, client)
        })
    }

    /// Updates the stored blocks to match those that the client trusts.
    pub(super) fn save(&self, client: &LightClient) -> Result<(), Error> {
        self.transact(|transaction| self.mirror(transaction, client))
    }

    fn mirror(&self, transaction: &WriteTransaction, client: &LightClient) -> Result<(), redb::Error> {
        let mut unsaved: BTreeMap<_, _> = client.trusted().map(|block| (block.height(), block)).collect();
        let mut table = transaction.open_table(self.table())?;
        table.retain(|height, _| unsaved.remove(&height).is_some())?;
        for (height, block) in unsaved {
            table.insert(height, &block.to_proto().encode_to_vec()[..])?;
        }
        Ok(())
    }
}
