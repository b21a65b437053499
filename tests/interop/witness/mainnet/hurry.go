package main

import (
	cstypes "github.com/cometbft/cometbft/consensus/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

// The hurried heights follow this many ordinary ones.
const heightsBeforeHurry = 20

// hurryHeight plays an empty block with every vote, as fast as the node takes it. One peer brings it all, and
// the others claim to be a height ahead, so that nothing is relayed to them.
func (n *network) hurryHeight() {
	height, p, carrier := n.height(), n.propose(nil), n.all[0]
	id := p.proposal.BlockID
	waitFor("the node to reach the next height", func() bool { return carrier.nodeHeight.Load() >= height })
	for _, other := range n.all[1:] {
		other.send(stepMessage(height+1, cstypes.RoundStepPropose))
	}
	carrier.send(stepMessage(height, cstypes.RoundStepPropose))
	carrier.send(proposalMessage(p.proposal))
	for index := range int(p.parts.Total()) {
		carrier.send(p.partMessage(index))
	}
	var votes []*types.Vote
	var own *types.Vote
	for _, kind := range []cmtproto.SignedMsgType{cmtproto.PrevoteType, cmtproto.PrecommitType} {
		votes = make([]*types.Vote, len(n.keys))
		for place := range len(n.keys) - n.absent {
			votes[place] = n.vote(place, kind, id)
			carrier.send(voteMessage(votes[place]))
		}
		waitFor("the node's vote", func() bool {
			_, has := n.ownVotes.Load(ballot{height, kind})
			return has
		})
		own, _ = n.takeOwnVote(kind, id, 0, &figures{})
	}
	carrier.send(stepMessage(height+1, cstypes.RoundStepNewHeight))
	n.history = append(n.history, id.PartSetHeader)
	n.commit(p, append(votes, own))
}
