//! The index in PostgreSQL. Each batch is one transaction, so a block is there whole or not at all.

mod connection;
mod rows;
mod tls;

use std::error::Error;
use std::time::Duration;

use tokio::task::JoinHandle;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config};
use troupe_messages::chain::Height;
use troupe_runtime::Fault;

use crate::source::Executed;

const CONNECT_WITHIN: Duration = Duration::from_secs(10);
const WRITE_WITHIN: Duration = Duration::from_secs(600);
const MAX_VALUE_BYTES: usize = 16 << 20;

/// A PostgreSQL database, and the chain whose events go there.
#[derive(Clone, Debug)]
pub struct Postgres {
    config: Box<Config>,
    tls: Box<tls::Policy>,
    chain_id: String,
}

fn describe(error: &tokio_postgres::Error) -> String {
    error.source().map_or_else(|| error.to_string(), |cause| format!("{error}: {cause}"))
}

async fn within<T>(
    deadline: Duration,
    work: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T, Fault> {
    let outcome =
        tokio::time::timeout(deadline, work).await.map_err(|_| format!("no answer within {deadline:?}"));
    let outcome = outcome.and_then(|done| done.map_err(|error| describe(&error)));
    outcome.map_err(|why| Fault::Unavailable(format!("PostgreSQL: {why}")))
}

impl Postgres {
    /// Reads a `postgresql://` URL, or `key=value` pairs, and the `PG*` variables. The error leaves out the password.
    pub fn new(connection: &str, chain_id: impl Into<String>) -> Result<Self, String> {
        let (config, tls) = connection::parse(connection, |name| std::env::var(name).ok())?;
        Ok(Self { config: Box::new(config), tls: Box::new(tls), chain_id: chain_id.into() })
    }

    /// Connects, and makes the tables if there are none.
    pub(crate) async fn connect(&self) -> Result<Session, Fault> {
        let tls = self.tls.load().map_err(|why| Fault::Unavailable(format!("PostgreSQL: {why}")))?;
        let connecting = async {
            let (client, connection) = self.config.connect(tls).await?;
            let driver = tokio::spawn(async move { drop(connection.await) });
            let session = Session { client, driver, chain_id: self.chain_id.clone() };
            if session.client.query_one("select to_regclass('blocks') is null", &[]).await?.try_get(0)? {
                session.client.batch_execute(include_str!("tables.sql")).await?;
            }
            Ok(session)
        };
        within(CONNECT_WITHIN, connecting).await
    }
}

pub(crate) struct Session {
    client: Client,
    driver: JoinHandle<()>,
    chain_id: String,
}

impl Drop for Session {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl Session {
    pub(crate) async fn tip(&self) -> Result<Height, Fault> {
        let sql = "select coalesce(max(height), 0) from blocks where chain_id = $1";
        let asking = async {
            self.client.query_one(sql, &[&rows::text(&self.chain_id, usize::MAX)]).await?.try_get(0)
        };
        within(WRITE_WITHIN, asking).await.map(|tip: i64| tip.max(0) as Height)
    }

    pub(crate) async fn add(&mut self, batch: &[Executed]) -> Result<(), Fault> {
        if let Some(last) = batch.iter().rfind(|executed| executed.results.is_none()) {
            tracing::warn!(up_to = last.block.height(), "leaving out blocks whose results were discarded");
        }
        let writing = async {
            match self.write(batch, MAX_VALUE_BYTES).await {
                // Retry with shorter values: operators add an index on values, and PostgreSQL refuses long
                // entries in one.
                Err(error) if error.code() == Some(&SqlState::PROGRAM_LIMIT_EXCEEDED) => {
                    tracing::warn!(error = describe(&error), "cutting the long values of these blocks");
                    self.write(batch, rows::MAX_NAME_BYTES).await
                }
                outcome => outcome,
            }
        };
        within(WRITE_WITHIN, writing).await
    }

    async fn write(&mut self, batch: &[Executed], max_value: usize) -> Result<(), tokio_postgres::Error> {
        let transaction = self.client.transaction().await?;
        rows::insert(&transaction, &self.chain_id, batch, max_value).await?;
        transaction.commit().await
    }
}
