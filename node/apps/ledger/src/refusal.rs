//! Why the ledger says no.

use std::fmt::Display;

const MAX_CAUSE_BYTES: usize = 1500;

macro_rules! codes {
    ($($variant:ident = $number:literal, $name:literal, $advice:literal;)+) => {
        /// The kind of a refusal. Its number and name never change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code {
            $(#[doc = $advice] $variant = $number,)+
        }

        impl Code {
            /// Every code.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// Its name in JSON and in messages.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }

            /// What to do about it.
            pub fn advice(self) -> &'static str {
                match self { $(Self::$variant => $advice,)+ }
            }
        }
    };
}

// 1 is the node's own, for an application that failed.
codes! {
    Malformed = 2, "malformed", "Mend its form";
    TooLarge = 3, "too_large", "Send less at once";
    BadSignature = 4, "bad_signature", "Sign it again, with the key that it names";
    WrongChain = 5, "wrong_chain", "Sign it for this chain";
    Expired = 6, "expired", "Sign it again, for a later height";
    Replayed = 7, "replayed", "Read its receipt, or sign a new one";
    NotFound = 8, "not_found", "Check what you named, and that its block is committed";
    WrongKind = 9, "wrong_kind", "Name a record of the kind that is needed";
    NotOwner = 10, "not_owner", "Sign with the owner's key";
    StaleState = 11, "stale_state", "Read the latest state, and name that one";
    Deactivated = 12, "deactivated", "That is for good: activate a new one";
    DelegateExists = 13, "delegate_exists", "Deactivate that delegate first";
    AlreadyAnswered = 14, "already_answered", "A request has only one result";
    NotApprover = 15, "not_approver", "Sign with the key of the object's approver";
    AlreadyJudged = 16, "already_judged", "A verdict is final: amend the object, and judge the new state";
    NotValidator = 17, "not_validator", "Sign with the key of a validator's operator";
    IllegalChange = 18, "illegal_change", "Vote for a change that the chain allows";
    WrongHeight = 19, "wrong_height", "Ask for another height, or for none";
    NotReady = 20, "not_ready", "Wait until the node has its state, or ask another";
    BadProof = 21, "bad_proof", "Do not believe this node: ask another";
    NotEnabled = 22, "not_enabled", "The validators can turn that on with `troupe ledger vote-terms`";
    CannotPay = 23, "cannot_pay", "Fund the account, or raise the fee's limit";
    RunByCode = 24, "run_by_code", "Call one of its methods";
    BadCode = 25, "bad_code", "Give the prototype code that the ledger can run";
    ContractFailed = 26, "contract_failed", "Check the method, its arguments and who calls it";
    Trapped = 27, "trapped", "Check the arguments, or mend the contract";
    OutOfFuel = 28, "out_of_fuel", "Give the call more fuel, or less to do";
    OutOfMemory = 29, "out_of_memory", "Make the contract use less";
    TooDeep = 30, "too_deep", "Make the contract nest fewer calls";
    Reentry = 31, "reentry", "Pass what the other contract needs as arguments";
    BadRequest = 32, "bad_request", "Mend the contract's messages";
    ReadOnly = 33, "read_only", "Send the call as a transaction";
    FalseResult = 34, "false_result", "The validators signed a result that the code does not give: do not trust this chain";
}

impl Code {
    /// The code with this number.
    pub fn from_number(number: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| *code as u32 == number)
    }

    /// A refusal of this kind. A long cause is cut, since it can quote a transaction or a module, and blocks keep it.
    pub fn because(self, cause: impl Display) -> Error {
        let cause = cause.to_string();
        let (kept, mark) =
            (clip(&cause, MAX_CAUSE_BYTES), if cause.len() > MAX_CAUSE_BYTES { "…" } else { "" });
        Error::Refused(Refusal { code: self, message: format!("{kept}{mark}. {}", self.advice()) })
    }
}

/// The longest start of `text` within so many bytes.
pub(crate) fn clip(text: &str, bytes: usize) -> &str {
    (0..=text.len().min(bytes)).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}

/// A no that every honest node would give.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// Its kind.
    pub code: Code,
    /// The cause and the fix, for people.
    pub message: String,
}

/// Why there is no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The rules forbid it.
    #[error("refused as {} (code {}): {}", .0.code.name(), .0.code as u32, .0.message)]
    Refused(Refusal),
    /// This machine could not find out. It must never become a transaction's result.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// A failure that says `why`.
    pub fn failed(why: impl Display) -> Self {
        Self::Failed(why.to_string())
    }

    /// The code, if it is a refusal.
    pub fn code(&self) -> Option<Code> {
        if let Self::Refused(refusal) = self { Some(refusal.code) } else { None }
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Returns a refusal with the formatted cause unless the condition holds.
macro_rules! require {
    ($condition:expr, $code:ident, $($cause:tt)+) => {
        if $condition {
        } else {
            return Err($crate::Code::$code.because(format_args!($($cause)+)));
        }
    };
}
pub(crate) use require;
