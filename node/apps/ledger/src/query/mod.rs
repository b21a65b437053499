//! The questions that the ledger answers. A client works each answer out again from what the node has proven, so
//! a query must go on reading the same keys in every release.

mod calls;
mod lists;
mod replay;
mod roles;

use base64_simd::STANDARD as BASE64;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use troupe_messages::chain::Height;

use crate::record::{Ballot, Blob, Body, Record, Version};
use crate::refusal::{Result, require};
use crate::state::{Chain, Head, Key, ListPosition, Member, Receipt, TermsBallot, View};
use crate::{Account, Code, Digest, Reference, Runner, TermsChange, ValidatorKey};

/// The most items in one page.
pub const MAX_PAGE: u32 = 100;
const MAX_QUERY_BYTES: usize = 128 << 10;

/// A question, sent as JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "query", rename_all = "snake_case", deny_unknown_fields)]
#[expect(missing_docs, reason = "docs/ledger.md describes each")]
pub enum Query {
    Chain {},
    Record {
        reference: Reference,
    },
    Latest {
        subject: Reference,
    },
    Approved {
        object: Reference,
    },
    History {
        subject: Reference,
        from: Option<Reference>,
        limit: Option<u32>,
    },
    Children {
        parent: Option<Reference>,
        as_of: Option<Height>,
        from: Option<u64>,
        limit: Option<u32>,
    },
    Delegate {
        object: Reference,
        prototype: Reference,
    },
    Requests {
        object: Reference,
        from: Option<Reference>,
        limit: Option<u32>,
    },
    Code {
        reference: Reference,
        machines: Vec<String>,
    },
    Roles {
        object: Reference,
        at: Option<Height>,
    },
    Validators {},
    Ballots {
        validator: ValidatorKey,
    },
    Receipt {
        transaction: Digest,
    },
    View {
        object: Reference,
        method: String,
        #[serde(with = "crate::names::base64")]
        arguments: Vec<u8>,
        caller: Option<Account>,
    },
    Estimate {
        #[serde(with = "crate::names::base64")]
        transaction: Vec<u8>,
    },
    Trace {
        reference: Reference,
    },
    VerifyCall {
        reference: Reference,
    },
    Balance {
        account: Account,
    },
    Terms {},
}

impl Query {
    /// Reads the `data` of `abci_query`.
    pub fn decode(json: &[u8]) -> Result<Self> {
        require!(json.len() <= MAX_QUERY_BYTES, TooLarge, "the query has over {MAX_QUERY_BYTES} bytes");
        serde_json::from_slice(json)
            .map_err(|why| Code::Malformed.because(format!("it is no ledger query: {why}")))
    }

    /// The `data` of `abci_query`.
    pub fn encode(&self) -> Vec<u8> {
        json!(self).to_string().into()
    }

    /// An object whose `height` is the last block that it takes in.
    pub(crate) fn answer(&self, view: &impl View, runner: &Runner) -> Result<Value> {
        let chain = view.chain()?;
        let answer = match self {
            Self::Chain {} => json!({ "root": chain.root }),
            Self::Record { reference } => whole_record(view, *reference)?,
            Self::Latest { subject } => standing(view, *subject, view.head(*subject)?.latest)?,
            Self::Approved { object } => {
                let none = || Code::NotFound.because(format!("no state of {object} is approved"));
                standing(view, *object, view.object(*object)?.1.latest_approved.ok_or_else(none)?)?
            }
            Self::History { subject, from, limit } => lists::history(view, *subject, *from, *limit)?,
            Self::Children { parent, as_of, from, limit } => {
                let (parent, as_of) = (parent.unwrap_or(chain.root), past_height(&chain, *as_of)?);
                if parent != chain.root {
                    view.object(parent)?;
                }
                lists::children(view, parent, as_of, from.unwrap_or(0), *limit)?
            }
            Self::Delegate { object, prototype } => {
                let none = || Code::NotFound.because(format!("{object} has no delegate for {prototype}"));
                let delegate: Reference = view.find(&Key::Delegate(*object, *prototype))?.ok_or_else(none)?;
                json!({ "delegate": delegate, "is_active": view.head(delegate)?.is_active })
            }
            Self::Requests { object, from, limit } => lists::requests(view, *object, *from, *limit)?,
            Self::Code { reference, machines } => code(view, *reference, machines)?,
            Self::Roles { object, at } => roles::draw(view, *object, past_height(&chain, *at)?)?,
            Self::Validators {} => {
                let roster: Vec<Member> = view.read(&Key::Roster(chain.latest_roster))?;
                json!({ "validators": Value::from_iter(roster.iter().map(roles::show)) })
            }
            Self::Ballots { validator } => {
                let ballots: Option<Vec<Ballot>> = view.find(&Key::Ballots(validator.clone()))?;
                json!({ "ballots": ballots.unwrap_or_default() })
            }
            Self::Receipt { transaction } => {
                let none = || Code::NotFound.because(format!("no block has the transaction {transaction}"));
                let Receipt { height, code, record } =
                    view.find(&Key::Receipt(*transaction))?.ok_or_else(none)?;
                json!({ "transaction": transaction, "block": height, "code": code, "record": record })
            }
            Self::View { object, method, arguments, caller } => {
                calls::read_only(view, runner, *object, (method, arguments), *caller)?
            }
            Self::Estimate { transaction } => calls::estimate(view, runner, transaction)?,
            Self::Trace { reference } => calls::RecordedCall::find(view, *reference)?.show(),
            Self::VerifyCall { reference } => replay::verify(view, runner, *reference)?,
            Self::Balance { account } => json!({ "account": account, "balance": view.balance(*account)? }),
            Self::Terms {} => terms(view, &chain)?,
        };
        Ok(with(answer, json!({ "chain_id": chain.id, "height": chain.height })))
    }
}

/// One object with the fields of both.
fn with(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

/// The terms of the next block, the change that is on its way, and the open ballots.
fn terms(view: &impl View, chain: &Chain) -> Result<Value> {
    let (terms, mut next) = (view.terms()?, Value::Null);
    if let Some(height) =
        view.find::<Height>(&Key::NextTermsHeight)?.filter(|height| *height > chain.height + 1)
    {
        let TermsChange { builtins, fees } = view.read(&Key::NextTerms)?;
        next = json!({ "from_height": height, "builtins": builtins, "fees": fees });
    }
    let ballots: Vec<TermsBallot> = view.find(&Key::TermsBallots)?.unwrap_or_default();
    Ok(
        json!({ "contracts": terms.is_some(), "fees": terms.and_then(|it| it.prices), "next": next, "ballots": ballots }),
    )
}

fn past_height(chain: &Chain, asked: Option<Height>) -> Result<Height> {
    let height = asked.unwrap_or(chain.height);
    require!(
        height <= chain.height,
        WrongHeight,
        "the ledger is at height {}, not yet {height}",
        chain.height
    );
    Ok(height)
}

fn content(view: &impl View, blob: Option<Blob>) -> Result<Value> {
    let bytes = blob.map(|blob| view.blob(blob)).transpose()?;
    Ok(json!({ "content": bytes.map(|bytes| BASE64.encode_to_string(bytes)) }))
}

/// A record, with what has since been said of it.
fn outline(view: &impl View, reference: Reference, record: &Record) -> Result<Value> {
    let sequel = match record.body {
        Body::State { subject, .. } => {
            let verdict: Option<bool> = view.find(&Key::Verdict(reference))?;
            let verdict = verdict.map(|is_approved| if is_approved { "approved" } else { "rejected" });
            json!({ "subject": subject.unwrap_or(reference), "verdict": verdict })
        }
        Body::Request { .. } => {
            json!({ "result": view.read::<ListPosition>(&Key::ListPosition(reference))?.result })
        }
        _ => Value::Null,
    };
    Ok(with(with(json!(record), sequel), json!({ "reference": reference, "block": reference.height() })))
}

fn whole_record(view: &impl View, reference: Reference) -> Result<Value> {
    let record = view.record(reference)?;
    Ok(with(outline(view, reference, &record)?, content(view, record.body.content())?))
}

/// One state, and where its subject stands.
fn standing(view: &impl View, subject: Reference, state: Reference) -> Result<Value> {
    Ok(with(whole_record(view, state)?, json!(view.head(subject)?)))
}

/// `named` is code, or a prototype or an object that runs it now.
fn code(view: &impl View, named: Reference, machines: &[String]) -> Result<Value> {
    let mut reference = named;
    if let Some(head) = view.find::<Head>(&Key::Head(named))? {
        let prototype = head.ties.map_or(named, |ties| ties.prototype);
        let Version::Prototype { code, .. } = view.state(view.head(prototype)?.latest)?.version else {
            return Err(Code::Deactivated.because(format!("the prototype {prototype} is deactivated")));
        };
        reference = code;
    }
    let Body::Code { images } = view.record(reference)?.body else {
        return Err(Code::WrongKind.because(format!("{named} is not code, a prototype or an object")));
    };
    let preferred = machines.iter().find_map(|machine| images.iter().find(|image| image.machine == *machine));
    let image = preferred.or(images.first().filter(|_| machines.is_empty())).ok_or_else(|| {
        let offered = Vec::from_iter(images.iter().map(|image| &image.machine));
        Code::NotFound.because(format!("the code is only for the machine types {offered:?}"))
    })?;
    Ok(with(json!({ "code": reference, "machine": image.machine }), content(view, Some(image.code))?))
}
