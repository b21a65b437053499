//! The commands that run a query.

use troupe_ledger::{Account, Digest, MAX_PAGE, Query, Reference, ValidatorKey};
use troupe_messages::chain::Height;

#[derive(Clone, clap::Subcommand)]
pub(super) enum Command {
    /// Show the chain's id and root, and a verified block for others to trust
    Chain,
    /// Show any record, such as one exact state
    Record { reference: Reference },
    /// Show the latest state of an object or a prototype
    Latest { subject: Reference },
    /// Show the latest approved state of an object
    Approved { object: Reference },
    /// List the states of an object or a prototype, from the latest back
    History {
        subject: Reference,
        /// The `next` of the page before
        #[arg(long, value_name = "STATE")]
        from: Option<Reference>,
        #[command(flatten)]
        page: Page,
    },
    /// List an object's active children, oldest first
    Children {
        /// [default: the root]
        parent: Option<Reference>,
        /// As they were after this block [default: the latest]
        #[arg(long, value_name = "HEIGHT")]
        as_of: Option<Height>,
        /// The `next` of the page before
        #[arg(long, value_name = "PLACE")]
        from: Option<u64>,
        #[command(flatten)]
        page: Page,
    },
    /// Show an object's delegate for a prototype
    Delegate { object: Reference, prototype: Reference },
    /// List an object's pending requests, oldest first
    Requests {
        object: Reference,
        /// The `next` of the page before
        #[arg(long, value_name = "REQUEST")]
        from: Option<Reference>,
        #[command(flatten)]
        page: Page,
    },
    /// Fetch code for the first of the machine types that it has
    Code {
        /// Code, or a prototype or an object that runs it
        reference: Reference,
        /// In the order of preference [default: the code's first]
        machines: Vec<String>,
    },
    /// Show which validators execute and validate an object
    Roles {
        object: Reference,
        /// [default: the latest]
        #[arg(long, value_name = "HEIGHT")]
        at: Option<Height>,
    },
    /// List the validators, with every enacted change
    Validators,
    /// List the standing votes about a validator
    Ballots {
        /// What `troupe show-validator` prints
        validator: ValidatorKey,
    },
    /// Show what became of a transaction
    Receipt { transaction: Digest },
    /// Show an account's coins
    Balance { account: Account },
    /// Show whether the chain has contracts, its prices, and the votes to change them
    Terms,
}

#[derive(Clone, clap::Args)]
pub(super) struct Page {
    /// The most items, up to 100 [default: 100]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_PAGE)))]
    limit: Option<u32>,
}

impl Command {
    pub(super) fn query(&self) -> Query {
        match self.clone() {
            Self::Chain => Query::Chain {},
            Self::Record { reference } => Query::Record { reference },
            Self::Latest { subject } => Query::Latest { subject },
            Self::Approved { object } => Query::Approved { object },
            Self::History { subject, from, page } => Query::History { subject, from, limit: page.limit },
            Self::Children { parent, as_of, from, page } => {
                Query::Children { parent, as_of, from, limit: page.limit }
            }
            Self::Delegate { object, prototype } => Query::Delegate { object, prototype },
            Self::Requests { object, from, page } => Query::Requests { object, from, limit: page.limit },
            Self::Code { reference, machines } => Query::Code { reference, machines },
            Self::Roles { object, at } => Query::Roles { object, at },
            Self::Validators => Query::Validators {},
            Self::Ballots { validator } => Query::Ballots { validator },
            Self::Receipt { transaction } => Query::Receipt { transaction },
            Self::Balance { account } => Query::Balance { account },
            Self::Terms => Query::Terms {},
        }
    }
}
