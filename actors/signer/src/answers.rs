//! Checks what a remote signer sends back. Only its time and its signatures are taken from it.

use troupe_messages::chain::{Extension, Proposal, PublicKey, Timestamp, Vote};
use troupe_messages::signer::SignRefusal;
use troupe_proto::comet::privval::{RemoteSignerError, SignedProposalResponse, SignedVoteResponse};

fn unless_refused<T>(error: Option<RemoteSignerError>, signed: Option<T>) -> Result<T, SignRefusal> {
    match error {
        Some(error) => Err(SignRefusal(format!("the remote signer says {:.500}", error.description))),
        None => signed
            .ok_or_else(|| SignRefusal("the remote signer sent neither a signature nor an error".into())),
    }
}

fn wrong(what: &str) -> SignRefusal {
    SignRefusal(format!(
        "the remote signer's signature does not fit the {what}: check its key, its chain id and that it signs extensions"
    ))
}

pub(crate) fn vote(
    mut vote: Vote,
    response: SignedVoteResponse,
    key: &PublicKey,
    chain_id: &str,
) -> Result<Vote, SignRefusal> {
    let signed = unless_refused(response.error, response.vote)?;
    vote.timestamp = Timestamp::from_proto(signed.timestamp).map_err(|_| wrong("vote"))?;
    vote.signature = signed.signature.into();
    // Signers sign an extension for every precommit, whether or not the chain has them.
    if let Some(Extension { signature, .. }) = &mut vote.extension {
        *signature = signed.extension_signature.into();
    }
    if vote.verify(chain_id, key) { Ok(vote) } else { Err(wrong("vote")) }
}

pub(crate) fn proposal(
    mut proposal: Proposal,
    response: SignedProposalResponse,
    key: &PublicKey,
    chain_id: &str,
) -> Result<Proposal, SignRefusal> {
    let signed = unless_refused(response.error, response.proposal)?;
    proposal.timestamp = Timestamp::from_proto(signed.timestamp).map_err(|_| wrong("proposal"))?;
    proposal.signature = signed.signature.into();
    if key.verify(&proposal.sign_bytes(chain_id), &proposal.signature) {
        Ok(proposal)
    } else {
        Err(wrong("proposal"))
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::chain::VoteKind;
    use troupe_messages::testing::TestChain;

    use super::*;

    #[test]
    fn a_signature_counts_only_for_what_was_asked_with_the_signers_time() {
        let chain = TestChain::new(2, 1);
        let (key, id) = (chain.keys[0].public_key(), Some(chain.block(Vec::new(), Vec::new()).id()));
        let signed = chain.vote(0, VoteKind::Precommit, 0, id);
        let mut asked = signed.clone();
        asked.timestamp = Timestamp::ZERO;
        let answer = |signed: &Vote| SignedVoteResponse { vote: Some(signed.to_proto()), error: None };
        assert_eq!(vote(asked.clone(), answer(&signed), &key, "test"), Ok(signed.clone()));

        let mut bare = signed.clone();
        bare.extension = None;
        for other in [
            chain.vote(0, VoteKind::Precommit, 1, id),
            chain.vote(1, VoteKind::Precommit, 0, id),
            bare.clone(),
        ] {
            assert!(vote(asked.clone(), answer(&other), &key, "test").is_err());
        }
        assert_eq!(
            vote(bare.clone(), answer(&signed), &key, "test"),
            Ok(bare),
            "an extension that was not asked for is left out"
        );
    }
}
