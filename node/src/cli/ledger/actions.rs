//! The commands that make a transaction.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use troupe_ledger::{Account, Action, Error, Fees, Reference, TermsChange, ValidatorKey, WASM, assemble};
use troupe_messages::chain::Height;
use troupe_os::text;

use super::{Result, at, read_bytes};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Declare a type
    DeclareType {
        name: String,
        /// Text, or @FILE
        definition: OsString,
    },
    /// Store code for one or more machine types
    DeployCode {
        /// MACHINE=TEXT or MACHINE=@FILE
        #[arg(required = true, value_name = "MACHINE=CODE")]
        images: Vec<OsString>,
    },
    /// Check a WebAssembly module, and store it as code
    DeployContract {
        /// The module, in binary or as text
        file: PathBuf,
    },
    /// Make a prototype, from which objects are activated
    ActivatePrototype {
        code: Reference,
        /// A declared type
        #[arg(long = "type", value_name = "TYPE")]
        of_type: Option<Reference>,
        /// The memory that its objects begin with: text, or @FILE
        #[arg(long, default_value = "")]
        memory: OsString,
    },
    /// Give a prototype new code
    UpdatePrototype {
        prototype: Reference,
        code: Reference,
        /// Its latest state
        #[arg(long, value_name = "STATE")]
        replaces: Reference,
        /// Text, or @FILE [default: as it is]
        #[arg(long)]
        memory: Option<OsString>,
        /// Code that migrates an object's memory. Repeat it, in the order to run them
        #[arg(long = "migration", value_name = "CODE")]
        migrations: Vec<Reference>,
    },
    /// Deactivate a prototype for good
    DeactivatePrototype { prototype: Reference },
    /// Make an object from a prototype
    Activate {
        prototype: Reference,
        /// An object of yours [default: the root]
        #[arg(long, value_name = "OBJECT")]
        parent: Option<Reference>,
        /// Make it the parent's delegate for the prototype, and not a child
        #[arg(long, requires = "parent")]
        delegate: bool,
        /// Who approves and rejects its states [default: you]
        #[arg(long, value_name = "ACCOUNT")]
        approver: Option<Account>,
        /// Text, or @FILE [default: the prototype's]
        #[arg(long)]
        memory: Option<OsString>,
        /// Refuse unless this is still the prototype's latest state
        #[arg(long, value_name = "STATE")]
        prototype_state: Option<Reference>,
    },
    /// Give an object new memory
    Amend {
        object: Reference,
        /// Text, or @FILE
        memory: OsString,
        /// Its latest state, which at first is the object itself
        #[arg(long, value_name = "STATE")]
        replaces: Reference,
        /// The state of its prototype that the memory is now migrated to [default: as it was]
        #[arg(long, value_name = "STATE")]
        prototype_state: Option<Reference>,
    },
    /// Deactivate an object for good
    Deactivate { object: Reference },
    /// Register a request against anyone's object
    Request {
        object: Reference,
        /// Text, or @FILE
        payload: OsString,
    },
    /// Register the result of a request against your object
    Result {
        request: Reference,
        /// Text, or @FILE
        payload: OsString,
    },
    /// Approve a state of an object
    Approve { state: Reference },
    /// Reject a state of an object
    Reject { state: Reference },
    /// Vote, as a validator's operator, for a validator's power
    Vote {
        /// What `troupe show-validator` prints
        validator: ValidatorKey,
        /// 0 is to leave
        power: u64,
        /// Who will vote for it [default: as it is, or its own key]
        #[arg(long, value_name = "ACCOUNT")]
        operator: Option<Account>,
    },
    /// Vote, as a validator's operator, to turn on contracts, built-in contracts or fees
    VoteTerms {
        /// The first height of the new terms [default: the one after the vote that enacts them]
        #[arg(long, value_name = "HEIGHT", default_value = "0", hide_default_value = true)]
        from_height: Height,
        /// A file of JSON with `fuel_price`, `byte_price` and, the first time, `balances`
        #[arg(long, value_name = "FILE")]
        fees: Option<PathBuf>,
        /// A built-in contract that every node's program has. Repeat it for more
        #[arg(long = "builtin", value_name = "NAME")]
        builtins: Vec<String>,
    },
    /// Send coins, on a chain with fees
    Transfer {
        #[arg(value_parser = recipient)]
        to: Account,
        amount: u64,
    },
    /// Give your object or prototype another owner
    SetOwner {
        subject: Reference,
        #[arg(value_parser = recipient)]
        owner: Account,
    },
    /// Hand your role as an object's approver to another account
    SetApprover {
        object: Reference,
        #[arg(value_parser = recipient)]
        approver: Account,
    },
}

/// An account has no checksum, and what is handed to a wrong one is lost.
fn recipient(text: &str) -> std::result::Result<Account, &'static str> {
    Some(text.parse()?).filter(Account::is_a_key).ok_or("no key has this account: copy all of it again")
}

fn module(file: &Path) -> Result<Vec<u8>> {
    let mut source = read_bytes(file)?;
    if !source.starts_with(b"\0asm") {
        source =
            text::decode(source).map_err(at(file, "Name a WebAssembly module, in binary or as text"))?.into();
    }
    assemble(&source)
}

fn read_fees(file: &Path) -> Result<Fees> {
    let fix = r#"Write it as {"fuel_price": 1, "byte_price": 1, "balances": {"ACCOUNT": 1000000}}"#;
    serde_json::from_str(&text::read(file).map_err(at(file, fix))?).map_err(at(file, fix))
}

/// `@FILE` is that file's bytes, and `@@` begins a text with `@`.
fn content(argument: &OsStr) -> Result<Vec<u8>> {
    match argument.as_bytes() {
        [b'@', text @ ..] if text.starts_with(b"@") => Ok(text.to_vec()),
        [b'@', path @ ..] => read_bytes(Path::new(OsStr::from_bytes(path))),
        text => Ok(text.to_vec()),
    }
}

fn image(argument: &OsStr) -> Result<(String, Vec<u8>)> {
    let bytes = argument.as_bytes();
    let mark = memchr::memchr(b'=', bytes)
        .ok_or_else(|| Error::failed("give code as MACHINE=TEXT or MACHINE=@FILE"))?;
    Ok((String::from_utf8_lossy(&bytes[..mark]).into(), content(OsStr::from_bytes(&bytes[mark + 1..]))?))
}

impl Command {
    pub(super) fn action(&self) -> Result<Action> {
        let optional = |argument: &Option<OsString>| argument.as_deref().map(content).transpose();
        Ok(match *self {
            Self::DeclareType { ref name, ref definition } => {
                Action::DeclareType { name: name.clone(), definition: content(definition)? }
            }
            Self::DeployCode { ref images } => {
                Action::DeployCode { images: images.iter().map(|given| image(given)).collect::<Result<_>>()? }
            }
            Self::DeployContract { ref file } => {
                Action::DeployCode { images: vec![(WASM.into(), module(file)?)] }
            }
            Self::ActivatePrototype { code, of_type, ref memory } => {
                Action::ActivatePrototype { of_type, code, memory: content(memory)? }
            }
            Self::UpdatePrototype { prototype, code, replaces, ref memory, ref migrations } => {
                let memory = optional(memory)?;
                let migrations = migrations.clone();
                Action::UpdatePrototype { prototype, replaces, code, memory, migrations }
            }
            Self::DeactivatePrototype { prototype } => Action::DeactivatePrototype { prototype },
            Self::Activate { prototype, parent, delegate, approver, ref memory, prototype_state } => {
                Action::Activate {
                    prototype,
                    parent,
                    as_delegate: delegate,
                    approver,
                    memory: optional(memory)?,
                    prototype_state,
                }
            }
            Self::Amend { object, ref memory, replaces, prototype_state } => {
                Action::Amend { object, replaces, memory: content(memory)?, prototype_state }
            }
            Self::Deactivate { object } => Action::Deactivate { object },
            Self::Request { object, ref payload } => Action::Request { object, payload: content(payload)? },
            Self::Result { request, ref payload } => Action::Result { request, payload: content(payload)? },
            Self::Approve { state } => Action::Approve { state },
            Self::Reject { state } => Action::Reject { state },
            Self::Vote { ref validator, power, operator } => {
                Action::Vote { validator: validator.clone(), power, operator }
            }
            Self::VoteTerms { from_height, ref fees, ref builtins } => {
                let (builtins, fees) =
                    (builtins.iter().cloned().collect(), fees.as_deref().map(read_fees).transpose()?);
                Action::VoteTerms { from_height, change: TermsChange { builtins, fees } }
            }
            Self::Transfer { to, amount } => Action::Transfer { to, amount },
            Self::SetOwner { subject, owner } => Action::SetOwner { subject, owner },
            Self::SetApprover { object, approver } => Action::SetApprover { object, approver },
        })
    }
}
