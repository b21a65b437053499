package main

import (
	"math"
	"slices"
	"time"

	"github.com/cometbft/cometbft/crypto/merkle"
	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	sm "github.com/cometbft/cometbft/state"
	"github.com/cometbft/cometbft/types"
)

func (c *chain) oddBlock() []byte {
	var block pb.Block
	// A copy, so that no oddity reaches the chain's own commit.
	check(block.Unmarshal(must(must(c.plainBlock().ToProto()).Marshal())))
	kind := c.Intn(5)
	if c.state.LastBlockHeight == 0 {
		kind = min(kind, 1)
	}
	switch {
	case kind == 0:
		c.odd(c.headerOddities(&block))
		return append(must(block.Marshal()), c.oddSuffix()...)
	case c.state.LastBlockHeight == 0:
		c.odd(c.firstCommitOddities(block.LastCommit))
	case kind <= 2:
		for len(c.oddities) == 0 || c.oneIn(3) {
			c.odd(c.commitOddities(block.LastCommit))
		}
		if commit, err := types.CommitFromProto(block.LastCommit); err == nil && !c.oneIn(5) {
			block.Header.Time = first(sm.MedianTime(commit, c.state.LastValidators))
		} else {
			block.Header.Time = pick(c.generator, block.LastCommit.Signatures...).Timestamp
		}
	default:
		block.Evidence.Evidence = c.oddEvidence()
	}
	seal(&block)
	return must(block.Marshal())
}

// seal makes the header match the commit and the evidence, so that it is those that are judged.
func seal(block *pb.Block) {
	var signatures, evidence [][]byte
	for _, signature := range block.LastCommit.Signatures {
		signatures = append(signatures, must(signature.Marshal()))
	}
	for _, item := range block.Evidence.Evidence {
		if votes := item.GetDuplicateVoteEvidence(); votes != nil {
			evidence = append(evidence, must(votes.Marshal()))
		} else {
			evidence = append(evidence, must(item.GetLightClientAttackEvidence().Marshal()))
		}
	}
	block.Header.LastCommitHash = merkle.HashFromByteSlices(signatures)
	block.Header.EvidenceHash = merkle.HashFromByteSlices(evidence)
}

func (c *chain) oddSuffix() (suffix []byte) {
	if c.oneIn(3) {
		c.odd([]way{{"an odd encoding", func() {
			suffix = pick(c.generator, []byte{0x22, 0}, []byte{0x12, 0}, []byte{0x78, 1}, []byte{0x7b, 0x7c}, []byte{0x7c}, []byte{0x08, 1}, []byte{0})
		}}})
	}
	return suffix
}

func (g *generator) oddHash() []byte { return g.bytes(pick(g, 0, 31, 32, 33)) }

func (c *chain) headerOddities(block *pb.Block) []way {
	g, h := c.generator, &block.Header
	plain := way{"nothing", func() {}}
	return []way{
		plain, plain, plain,
		{"the block protocol", func() { h.Version.Block = pick[uint64](g, 0, 10, 12) }},
		{"the app version", func() { h.Version.App++ }},
		{"the chain id", func() { h.ChainID = pick(g, "", "other") }},
		{"the height", func() { h.Height = pick(g, -1, 0, h.Height-1, h.Height+1, math.MaxInt64) }},
		{"the time", func() { h.Time = pick(g, time.Time{}, h.Time.Add(1), h.Time.Add(-1), c.state.LastBlockTime) }},
		{"the last block id", func() { c.spoilID(&h.LastBlockId) }},
		{"a hash", func() {
			*pick(g, &h.LastCommitHash, &h.DataHash, &h.ValidatorsHash, &h.NextValidatorsHash, &h.ConsensusHash,
				&h.AppHash, &h.LastResultsHash, &h.EvidenceHash) = g.oddHash()
		}},
		{"the proposer", func() { h.ProposerAddress = pick(g, nil, g.bytes(19), pick(g, keys...).PubKey().Address()) }},
		{"a transaction more", func() { block.Data.Txs = append(block.Data.Txs, g.bytes(g.Intn(2))) }},
		{"no last commit", func() { block.LastCommit = nil }},
	}
}

func (g *generator) spoilID(id *pb.BlockID) {
	pick(g, func() { id.Hash = g.oddHash() }, func() { id.PartSetHeader.Hash = g.oddHash() },
		func() { id.PartSetHeader.Total = pick[uint32](g, 0, 2, math.MaxUint32) }, func() { *id = pb.BlockID{} })()
}

func (c *chain) firstCommitOddities(commit *pb.Commit) []way {
	return []way{
		{"the first commit's height", func() { commit.Height = pick(c.generator, -1, 1, c.state.InitialHeight-1) }},
		{"the first commit's round", func() { commit.Round = pick[int32](c.generator, -1, 1) }},
		{"the first commit's block id", func() { c.spoilID(&commit.BlockID) }},
		{"the first commit's slots", func() { commit.Signatures = []pb.CommitSig{{BlockIdFlag: pb.BlockIDFlagAbsent}} }},
	}
}

// farTime is one that a faulty validator might sign. Some equal a near one in 64 bits of nanoseconds.
func (g *generator) farTime(near time.Time) time.Time {
	year := func(year int) time.Time { return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC) }
	wrapped := near
	if near.Year() < 9000 {
		wrapped = near.Add(math.MaxInt64).Add(math.MaxInt64).Add(2)
	}
	return pick(g, year(1), year(1+g.Intn(9999)), year(1+g.Intn(9999)), year(1970), wrapped)
}

func (c *chain) commitOddities(commit *pb.Commit) []way {
	g, slots := c.generator, commit.Signatures
	slot, other := &slots[g.Intn(len(slots))], &slots[g.Intn(len(slots))]
	resign := func(flag pb.BlockIDFlag, at time.Time) {
		// A malformed block id has no sign bytes.
		_ = try(func() error { *slot = c.precommit(commit, slot.ValidatorAddress, flag, at); return nil })
	}
	absent := way{"an absent slot", func() { *slot = pb.CommitSig{BlockIdFlag: pb.BlockIDFlagAbsent} }}
	nilVote := way{"a precommit for nil", func() { resign(pb.BlockIDFlagNil, slot.Timestamp) }}
	far := way{"a far time", func() { resign(pb.BlockIDFlagCommit, g.farTime(other.Timestamp)) }}
	return []way{
		absent, absent, nilVote, nilVote, far, far,
		{"equal times", func() { resign(pb.BlockIDFlagCommit, other.Timestamp) }},
		{"a slot's flag", func() { slot.BlockIdFlag = pb.BlockIDFlag(g.Intn(5)) }},
		{"a slot's address", func() {
			slot.ValidatorAddress = pick(g, nil, g.bytes(20), other.ValidatorAddress, other.ValidatorAddress)
		}},
		{"a slot's signature", func() { slot.Signature = pick(g, nil, g.bytes(64), append(slices.Clone(slot.Signature), 0)) }},
		{"a slot's time", func() { slot.Timestamp = slot.Timestamp.Add(1) }},
		{"swapped slots", func() { *slot, *other = *other, *slot }},
		{"the count of slots", func() { commit.Signatures = pick(g, slots[:max(len(slots)-1, 1)], append(slots, *slot)) }},
		{"the commit's height", func() { commit.Height = pick(g, -1, 0, commit.Height+1) }},
		{"the commit's round", func() { commit.Round = pick(g, -1, commit.Round+1) }},
		{"the commit's block id", func() { g.spoilID(&commit.BlockID) }},
	}
}
