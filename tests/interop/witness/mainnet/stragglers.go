package main

import (
	"sync/atomic"

	cstypes "github.com/cometbft/cometbft/consensus/types"
	"github.com/cometbft/cometbft/proto/tendermint/blocksync"
	consensus "github.com/cometbft/cometbft/proto/tendermint/consensus"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

// As many as CometBFT asks of one peer at a time.
const openRequests = 20

// straggle has one peer hold back all that it says in the second quarter of the run, and then say it at once.
// At that point another joins from the first height.
func (n *network) straggle() {
	gate := &n.all[len(n.all)-1].wire.gate
	switch {
	case !n.stragglers:
	case len(n.history) == n.heights/4:
		gate.Lock()
	case len(n.history) == n.heights/2:
		gate.Unlock()
		n.laggard = make(chan struct{})
		go catchUp(n.node, n.history, n.validators, n.laggard)
	}
}

// catchUp fetches the blocks as fast as it can by block sync, and then again through consensus.
func catchUp(address string, history []types.PartSetHeader, validators int, done chan struct{}) {
	var blocks, parts atomic.Int64
	p := connect(address, defaultRate, new(atomic.Int64), func(m message) {
		var fetched blocksync.Message
		var data consensus.Message
		if m.channel == blockChannel && fetched.Unmarshal(m.bytes) == nil && fetched.GetBlockResponse() != nil {
			blocks.Add(1)
		} else if m.channel == dataChannel && data.Unmarshal(m.bytes) == nil && data.GetBlockPart() != nil {
			parts.Add(1)
		}
	})
	for asked := range int64(len(history)) {
		waitFor("a block for a peer that syncs", func() bool { return asked-blocks.Load() < openRequests })
		p.send(encode(blockChannel, &blocksync.BlockRequest{Height: asked + 1}))
	}
	waitFor("every block for a peer that syncs", func() bool { return blocks.Load() == int64(len(history)) })
	for place, header := range history {
		height, wanted := int64(place+1), parts.Load()+int64(header.Total)
		p.send(stepMessage(height, cstypes.RoundStepNewHeight))
		for validator := range validators {
			p.send(hasVoteMessage(height, cmtproto.PrecommitType, validator))
		}
		p.send(partListMessage(height, header, false))
		waitFor("the parts for a peer that lags", func() bool { return parts.Load() >= wanted })
	}
	close(done)
}

// finish waits until the peer that was far behind has been served.
func (n *network) finish() {
	if n.laggard != nil {
		<-n.laggard
	}
}
