//! A transaction's outcome as ABCI carries it.

use troupe_abci::Outcome;
use troupe_messages::abci::types::{Event, EventAttribute, ExecTxResult};

use crate::rules::{Deed, Setting};
use crate::trace::attribute_text;
use crate::tx::Received;
use crate::{Error, Refusal};

pub(crate) const NAME: &str = "ledger";

/// The code, log and codespace of a response. A failure of this machine is returned as an error.
pub(crate) fn report(error: Error) -> Outcome<(u32, String, String)> {
    match error {
        Error::Refused(Refusal { code, message }) => Ok((code as u32, message, NAME.into())),
        Error::Failed(why) => Err(why.into()),
    }
}

pub(crate) fn event<'a>(kind: &str, attributes: impl IntoIterator<Item = (&'a str, String)>) -> Event {
    let indexed = |(key, value): (&str, String)| EventAttribute { key: key.into(), value, index: true };
    Event { r#type: kind.into(), attributes: attributes.into_iter().map(indexed).collect() }
}

pub(crate) fn tx_result(received: &Received<'_>, deed: Deed, setting: &Setting<'_>) -> ExecTxResult {
    let (Received { tx, id, .. }, mut result) = (received, ExecTxResult::default());
    result.data = deed.record.map(|record| record.0.to_vec().into()).unwrap_or_default();
    // A header holds a hash of these two, and the first release left them at 0.
    if setting.terms.is_some() {
        (result.gas_wanted, result.gas_used) = (tx.fuel_wanted() as i64, deed.fuel as i64);
    }
    if let Some(Refusal { code, message }) = deed.refusal {
        (result.code, result.log, result.codespace) = (code as u32, message, NAME.into());
    } else {
        let own = [
            ("action", tx.action.name().into()),
            ("signer", tx.signer.to_string()),
            ("transaction", id.to_string()),
        ];
        let references = deed.record.map(|record| ("record", record)).into_iter().chain(deed.tags);
        result
            .events
            .push(event(NAME, own.into_iter().chain(references.map(|(key, it)| (key, it.to_string())))));
    }
    for (object, emitted) in &deed.events {
        let own = [("object", object.to_string()), ("event", emitted.name.clone())];
        let given = emitted.attributes.iter().map(|(key, value)| (key.as_str(), attribute_text(value)));
        result.events.push(event("contract", own.into_iter().chain(given)));
    }
    result.events.extend(
        deed.fee.map(|fee| event("fee", [("payer", tx.signer.to_string()), ("amount", fee.to_string())])),
    );
    result
}
