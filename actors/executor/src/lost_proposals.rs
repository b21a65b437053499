//! Notices when the network keeps passing over this validator's blocks, and looks for the cause.

use troupe_messages::chain::{Block, BlockId, TimeRuleSurvey};

use crate::BlockExecutor;

/// Fewer losses in a row happen to a healthy validator too.
const LOSSES_TO_WARN: u32 = 3;

/// What became of the blocks that this validator built.
#[derive(Default)]
pub(crate) struct OwnProposals {
    /// The last block built at the height under way.
    open: Option<BlockId>,
    lost_in_a_row: u32,
    /// The times of the blocks that were committed since the first of those losses.
    survey: TimeRuleSurvey,
}

impl BlockExecutor {
    pub(crate) fn note_own_proposal(&mut self, block: &Block) {
        // A second block for one height is built only after the round of the first has failed.
        if self.own_proposals.open.replace(block.id()).is_some() {
            self.note_lost_proposal();
        }
    }

    pub(crate) fn note_decision(&mut self, block: &Block) {
        let (own, open) = (self.own_proposals.open.take(), &mut self.own_proposals);
        if own == Some(block.id()) {
            if std::mem::take(open).lost_in_a_row >= LOSSES_TO_WARN {
                tracing::info!(height = block.height(), "this validator's proposals are committed again");
                self.life.set_notice(None);
            }
            return;
        }
        if let Some(signers) =
            self.state.last_validators.as_ref().filter(|_| own.is_some() || open.lost_in_a_row > 0)
        {
            open.survey.add(&self.settings.time_rules, block, signers);
        }
        if own.is_some() {
            self.note_lost_proposal();
        }
    }

    fn note_lost_proposal(&mut self) {
        let open = &mut self.own_proposals;
        open.lost_in_a_row = open.lost_in_a_row.saturating_add(1);
        if open.lost_in_a_row < LOSSES_TO_WARN {
            return;
        }
        let cause = open.survey.advice().unwrap_or_else(|| {
            "They probably come too late, or the others' applications reject them. Compare the time of PrepareProposal \
             with consensus.timeout_propose, and check the peers and the application's version"
                .into()
        });
        let notice = format!(
            "the last {} blocks that this validator proposed were not committed. {cause}",
            open.lost_in_a_row
        );
        tracing::warn!("{notice}");
        self.life.set_notice(Some(notice));
    }
}
