package main

import (
	"math"
	"slices"

	"github.com/cometbft/cometbft/crypto/encoding"
	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

func wrapVotes(votes *pb.DuplicateVoteEvidence) pb.Evidence {
	return pb.Evidence{Sum: &pb.Evidence_DuplicateVoteEvidence{DuplicateVoteEvidence: votes}}
}

func (c *chain) pastHeight() int64 {
	return max(c.state.InitialHeight, c.state.LastBlockHeight-pick[int64](c.generator, 0, 1, 1, 2, 2, 3, 4, 6))
}

func (c *chain) oddEvidence() (list []pb.Evidence) {
	votes := way{"two votes", func() {
		votes := c.doubleVote(c.pastHeight())
		if !c.oneIn(4) {
			c.odd(c.voteOddities(votes))
		}
		list = append(list, wrapVotes(votes))
	}}
	attack := way{"an attack", func() {
		attack := c.attack()
		if !c.oneIn(4) {
			c.odd(c.attackOddities(attack))
		}
		list = append(list, pb.Evidence{Sum: &pb.Evidence_LightClientAttackEvidence{LightClientAttackEvidence: attack}})
	}}
	ways := []way{votes, votes, votes, votes, attack, attack, attack, attack, attack}
	if c.waiting != nil {
		ways = append(ways, way{"pending evidence", func() { list = append(list, *c.waiting) }})
	}
	if len(c.committed) > 0 {
		ways = append(ways, way{"committed evidence", func() { list = append(list, pick(c.generator, c.committed...)) }})
	}
	c.odd(ways)
	if c.oneIn(15) {
		c.odd([]way{{"evidence twice", func() { list = append(list, list[0]) }}, votes})
	}
	return list
}

func (c *chain) doubleVote(height int64) *pb.DuplicateVoteEvidence {
	set := must(c.states.LoadValidators(height))
	index, kind, round := c.Intn(set.Size()), pick(c.generator, pb.PrevoteType, pb.PrecommitType), c.Int31n(1000)
	voter, at := set.Validators[index], c.blocks.LoadBlockMeta(height).Header.Time
	vote := func(lead byte) *pb.Vote {
		id := pb.BlockID{Hash: append([]byte{lead}, c.bytes(31)...), PartSetHeader: pb.PartSetHeader{Total: 1, Hash: c.bytes(32)}}
		vote := &pb.Vote{Type: kind, Height: height, Round: round, BlockID: id, Timestamp: at,
			ValidatorAddress: voter.Address, ValidatorIndex: int32(index)}
		c.sign(vote)
		return vote
	}
	return &pb.DuplicateVoteEvidence{VoteA: vote(1), VoteB: vote(2), TotalVotingPower: set.TotalVotingPower(),
		ValidatorPower: voter.VotingPower, Timestamp: at}
}

func (c *chain) voteOddities(votes *pb.DuplicateVoteEvidence) []way {
	g, a, b := c.generator, votes.VoteA, votes.VoteB
	one := pick(g, a, b)
	signed := func(name string, change func()) way {
		return way{name, func() {
			change()
			_ = try(func() error { c.sign(a); c.sign(b); return nil })
		}}
	}
	return []way{
		{"the claimed power", func() { *pick(g, &votes.ValidatorPower, &votes.TotalVotingPower) += pick[int64](g, -1, 1) }},
		{"the claimed time", func() { votes.Timestamp = votes.Timestamp.Add(1) }},
		{"the order of the votes", func() { votes.VoteA, votes.VoteB = b, a }},
		{"a missing vote", func() { votes.VoteB = nil }},
		{"a vote's index", func() { one.ValidatorIndex = pick[int32](g, -1, 9, math.MaxInt32) }},
		{"a vote's signature", func() { one.Signature = g.bytes(pick(g, 0, 64, 65)) }},
		{"a vote's extension", func() { one.Extension, one.ExtensionSignature = g.bytes(g.Intn(3)), g.bytes(pick(g, 0, 1, 64)) }},
		{"a long extension signature", func() { one.ExtensionSignature = g.bytes(pick(g, 65, 97, 3309, 3310)) }},
		signed("a vote for nil", func() { a.BlockID = pb.BlockID{} }),
		signed("a vote's block id", func() { g.spoilID(&one.BlockID) }),
		signed("one block hash", func() {
			b.BlockID.Hash, b.BlockID.PartSetHeader.Total = a.BlockID.Hash, pick[uint32](g, 1, 2, 128, 256)
		}),
		signed("a vote's step", func() {
			pick(g, func() { one.Round++ }, func() { one.Height++ }, func() { one.Type = pb.SignedMsgType(g.Intn(4)) })()
		}),
		signed("the votes' height", func() {
			a.Height = pick(g, 0, c.state.InitialHeight-1, c.state.LastBlockHeight+1, math.MaxInt64)
			b.Height = a.Height
		}),
		signed("the voter", func() {
			a.ValidatorAddress = pick(g, keys...).PubKey().Address()
			b.ValidatorAddress = a.ValidatorAddress
		}),
		signed("a vote's time", func() { one.Timestamp = g.farTime(one.Timestamp) }),
	}
}

// attack is a lunatic, equivocating or amnesiac one, with the accused that CometBFT finds.
func (c *chain) attack() *pb.LightClientAttackEvidence {
	height := c.pastHeight()
	genuine, commit := c.blocks.LoadBlockMeta(height).Header, c.blocks.LoadSeenCommit(height)
	forged, common, round := genuine, height, commit.Round
	forged.DataHash = c.bytes(32)
	c.odd([]way{
		{"lunatic", func() { forged.AppHash, common = c.bytes(9), max(c.state.InitialHeight, height-1) }},
		{"lunatic", func() { forged.AppHash, common = c.bytes(9), max(c.state.InitialHeight, height-2) }},
		{"equivocation", func() {}},
		{"equivocation", func() { forged.EvidenceHash, forged.LastBlockID.Hash = nil, nil }},
		{"amnesia", func() { round++ }},
		{"ahead of the chain", func() { forged.AppHash, forged.Height = c.bytes(9), c.state.LastBlockHeight+2 }},
	})
	set, commonSet := must(c.states.LoadValidators(height)), must(c.states.LoadValidators(common))
	id := types.BlockID{Hash: forged.Hash(), PartSetHeader: commit.BlockID.PartSetHeader}
	attack := &types.LightClientAttackEvidence{
		ConflictingBlock: &types.LightBlock{ValidatorSet: set, SignedHeader: &types.SignedHeader{
			Header: &forged, Commit: must(types.CommitFromProto(c.commitOf(set, forged.Height, round, id, genuine.Time))),
		}},
		CommonHeight: common, TotalVotingPower: commonSet.TotalVotingPower(), Timestamp: c.blocks.LoadBlockMeta(common).Header.Time,
	}
	attack.ByzantineValidators = attack.GetByzantineValidators(commonSet, &types.SignedHeader{Header: &genuine, Commit: commit})
	return must(attack.ToProto())
}

func (c *chain) attackOddities(attack *pb.LightClientAttackEvidence) []way {
	g, commit, set := c.generator, attack.ConflictingBlock.SignedHeader.Commit, attack.ConflictingBlock.ValidatorSet
	last, stranger := &commit.Signatures[len(commit.Signatures)-1], must(encoding.PubKeyToProto(keys[9].PubKey()))
	accused := &pb.Validator{}
	if len(attack.ByzantineValidators) > 0 {
		accused = pick(g, attack.ByzantineValidators...)
	}
	return []way{
		{"the claimed power", func() { attack.TotalVotingPower = pick(g, 0, attack.TotalVotingPower+1) }},
		{"the claimed time", func() { attack.Timestamp = attack.Timestamp.Add(1) }},
		{"the common height", func() { attack.CommonHeight = pick(g, 0, commit.Height, commit.Height+1) }},
		{"the order of the accused", func() { slices.Reverse(attack.ByzantineValidators) }},
		{"nobody accused", func() { attack.ByzantineValidators = nil }},
		{"an accused's power", func() { accused.VotingPower++ }},
		{"an accused's priority", func() { accused.ProposerPriority++ }},
		{"an accused's key", func() { accused.PubKey = stranger }},
		{"the forgery's last signature", func() { last.Signature = g.bytes(64) }},
		{"the forgery's commit", func() { g.odd(c.commitOddities(commit)) }},
		{"the forgery's commit", func() { g.odd(c.commitOddities(commit)) }},
		{"the forgery's proposer", func() {
			set.Proposer = pick(g, nil, &pb.Validator{Address: keys[9].PubKey().Address(), PubKey: stranger})
		}},
		{"an address in the forgery's set", func() { pick(g, set.Validators...).Address = g.bytes(pick(g, 19, 20)) }},
		{"a power in the forgery's set", func() { pick(g, set.Validators...).VotingPower++ }},
	}
}
