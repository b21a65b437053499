package main

import (
	cstypes "github.com/cometbft/cometbft/consensus/types"
	"github.com/cometbft/cometbft/libs/bits"
	"github.com/cometbft/cometbft/p2p"
	consensus "github.com/cometbft/cometbft/proto/tendermint/consensus"
	"github.com/cometbft/cometbft/proto/tendermint/mempool"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

const (
	pexChannel      = 0x00
	stateChannel    = 0x20
	dataChannel     = 0x21
	voteChannel     = 0x22
	voteBitsChannel = 0x23
	mempoolChannel  = 0x30
	evidenceChannel = 0x38
	blockChannel    = 0x40
	snapshotChannel = 0x60
	chunkChannel    = 0x61
)

// message is encoded once, however many peers send it.
type message struct {
	channel byte
	bytes   []byte
}

func encode(channel byte, inner p2p.Wrapper) message {
	return message{channel, must(inner.Wrap().(interface{ Marshal() ([]byte, error) }).Marshal())}
}

func stepMessage(height int64, step cstypes.RoundStepType) message {
	news := &consensus.NewRoundStep{Height: height, Step: uint32(step)}
	if height == 1 {
		news.LastCommitRound = -1
	}
	return encode(stateChannel, news)
}

func voteMessage(vote *types.Vote) message {
	return encode(voteChannel, &consensus.Vote{Vote: vote.ToProto()})
}

func hasVoteMessage(height int64, kind cmtproto.SignedMsgType, place int) message {
	return encode(stateChannel, &consensus.HasVote{Height: height, Type: kind, Index: int32(place)})
}

func txMessage(tx types.Tx) message {
	return encode(mempoolChannel, &mempool.Txs{Txs: [][]byte{tx}})
}

func proposalMessage(proposal *types.Proposal) message {
	return encode(dataChannel, &consensus.Proposal{Proposal: *proposal.ToProto()})
}

func (p proposed) partMessage(index int) message {
	return encode(dataChannel, &consensus.BlockPart{Height: p.block.Height, Part: *must(p.parts.GetPart(index).ToProto())})
}

// partListMessage says that the sender has all of a block, or none of it.
func partListMessage(height int64, header types.PartSetHeader, hasAll bool) message {
	held := bits.NewBitArray(int(header.Total))
	for index := range held.Size() {
		held.SetIndex(index, hasAll)
	}
	return encode(stateChannel, &consensus.NewValidBlock{
		Height: height, BlockPartSetHeader: header.ToProto(), BlockParts: held.ToProto(), IsCommit: !hasAll,
	})
}
