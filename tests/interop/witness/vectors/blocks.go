package vectors

import (
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto/merkle"
	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	pbversion "github.com/cometbft/cometbft/proto/tendermint/version"
	"github.com/cometbft/cometbft/state"
	"github.com/cometbft/cometbft/types"
	"github.com/cometbft/cometbft/version"
)

const chainID = "vectors"

func (g *generator) merkle(count int) Merkle {
	leaves := times(count, func(int) []byte { return g.bytes(pick(g, 0, 1, 32, g.Intn(100))) })
	root, proofs := merkle.ProofsFromByteSlices(leaves)
	return Merkle{
		Leaves: times(count, func(i int) Hex { return leaves[i] }),
		Root:   root,
		Proofs: times(count, func(i int) Hex { return encode(proofs[i].ToProto()) }),
	}
}

func (g *generator) blocks() []Block {
	one := types.NewValidatorSet(g.members(1, 10, false))
	many := types.NewValidatorSet(g.members(13, 10, false))
	mixed := types.NewValidatorSet(g.members(7, 1000, true))
	txs := func(count, size int) []types.Tx {
		return times(count, func(int) types.Tx { return g.bytes(1 + g.Intn(size)) })
	}
	return []Block{
		g.block("empty first block", 1, one, nil),
		g.block("first block with transactions", 1, many, txs(3, 50)),
		g.block("empty block", 2, one, nil),
		g.block("one transaction", 3, one, txs(1, 300)),
		g.block("an empty transaction", 4, one, []types.Tx{g.bytes(5), {}, g.bytes(5)}),
		g.block("absent and nil votes", 1<<40, many, txs(17, 300)),
		g.block("both kinds of key", 300, mixed, txs(5, 300)),
		g.block("several parts", 20, many, append(txs(200, 1000), g.bytes(200_000))),
		g.block("duplicate vote", 20, many, nil, g.duplicateVote(many, g.blockID())),
		g.block("duplicate vote, one for nil", 20, mixed, nil, g.duplicateVote(mixed, types.BlockID{})),
		g.block("light client attack", 20, many, nil, g.lightClientAttack(many)),
		g.block("both kinds of evidence", 20, mixed, txs(4, 100), g.lightClientAttack(mixed),
			g.duplicateVote(mixed, g.blockID()), g.duplicateVote(mixed, g.blockID())),
	}
}

func (g *generator) makeBlock(height int64, set *types.ValidatorSet, txs []types.Tx, evidence []types.Evidence) *types.Block {
	last, when := &types.Commit{}, g.time()
	var appHash []byte
	if height > 1 {
		last = g.commit(set, height-1, g.blockID())
		when = must(state.MedianTime(last, set))
		appHash = g.bytes(pick(g, 0, 8, 32))
	}
	block := types.MakeBlock(height, txs, last, evidence)
	block.Populate(pbversion.Consensus{Block: version.BlockProtocol, App: uint64(g.Intn(3))},
		chainID, when, last.BlockID, set.Hash(), set.Hash(), g.bytes(32), appHash, g.bytes(32),
		set.GetProposer().Address)
	check(block.ValidateBasic())
	return block
}

func (g *generator) block(name string, height int64, set *types.ValidatorSet, txs []types.Tx, evidence ...types.Evidence) Block {
	block := g.makeBlock(height, set, txs, evidence)
	parts := must(block.MakePartSet(types.BlockPartSizeBytes))
	header := parts.Header()
	headerMessage := header.ToProto()
	return Block{
		Name:           name,
		Block:          encode(must(block.ToProto())),
		LastValidators: encode(must(set.ToProto())),
		Hash:           Hex(block.Hash()),
		DataHash:       Hex(block.DataHash),
		LastCommitHash: Hex(block.LastCommitHash),
		EvidenceHash:   Hex(block.EvidenceHash),
		EvidenceIDs:    times(len(evidence), func(i int) Hex { return evidence[i].Hash() }),
		EvidenceBytes:  block.Evidence.ByteSize(),
		PartSetHeader:  encode(&headerMessage),
		Parts:          times(int(parts.Total()), func(i int) Hex { return encode(must(parts.GetPart(i).ToProto())) }),
	}
}

func (g *generator) precommit(set *types.ValidatorSet, index int, height int64, round int32, id types.BlockID, when time.Time) *types.Vote {
	address := set.Validators[index].Address
	vote := &types.Vote{
		Type: pb.PrecommitType, Height: height, Round: round, BlockID: id, Timestamp: when,
		ValidatorAddress: address, ValidatorIndex: int32(index),
	}
	vote.Signature = must(g.keys[string(address)].Sign(types.VoteSignBytes(chainID, vote.ToProto())))
	return vote
}

// commit makes votes nil and absent by turns, as far as the quorum allows.
func (g *generator) commit(set *types.ValidatorSet, height int64, id types.BlockID) *types.Commit {
	commit := &types.Commit{Height: height, Round: int32(g.Intn(3)), BlockID: id}
	commit.Signatures = make([]types.CommitSig, set.Size())
	spare := set.TotalVotingPower() - set.TotalVotingPower()*2/3 - 1
	start, spread, absent := g.time(), pick[int64](g, 4, 5e9, 5e9), g.oneIn(2)
	for _, i := range g.Perm(set.Size()) {
		target, power := id, set.Validators[i].VotingPower
		if power <= spare {
			spare -= power
			target, absent = types.BlockID{}, !absent
			if absent {
				commit.Signatures[i] = types.NewCommitSigAbsent()
				continue
			}
		}
		when := start.Add(time.Duration(g.Int63n(spread)))
		commit.Signatures[i] = g.precommit(set, i, height, commit.Round, target, when).CommitSig()
	}
	check(set.VerifyCommit(chainID, id, height, commit))
	return commit
}

func (g *generator) duplicateVote(set *types.ValidatorSet, other types.BlockID) types.Evidence {
	index := g.Intn(set.Size())
	first := g.precommit(set, index, 10, 1, g.blockID(), g.time())
	second := g.precommit(set, index, 10, 1, other, g.time())
	return must(types.NewDuplicateVoteEvidence(first, second, g.time(), set))
}

func (g *generator) lightClientAttack(set *types.ValidatorSet) types.Evidence {
	forged := g.makeBlock(15, set, nil, nil)
	id := types.BlockID{Hash: forged.Hash(), PartSetHeader: g.blockID().PartSetHeader}
	signed := &types.SignedHeader{Header: &forged.Header, Commit: g.commit(set, forged.Height, id)}
	return &types.LightClientAttackEvidence{
		ConflictingBlock:    &types.LightBlock{SignedHeader: signed, ValidatorSet: set},
		CommonHeight:        1 + g.Int63n(forged.Height),
		ByzantineValidators: set.Validators[:3],
		TotalVotingPower:    set.TotalVotingPower(),
		Timestamp:           g.time(),
	}
}

func (g *generator) medianTime(int) MedianTime {
	set := types.NewValidatorSet(g.members(1+g.Intn(10), pick[int64](g, 1, 3, 100, 1<<50), false))
	commit := g.commit(set, 7, g.blockID())
	return MedianTime{
		Validators: encode(must(set.ToProto())),
		Commit:     encode(commit.ToProto()),
		Median:     must(state.MedianTime(commit, set)).UnixNano(),
		Legacy:     must(state.MedianTimeLegacy(commit, set)).UnixNano(),
	}
}

func (g *generator) results(count int) Results {
	results := times(count, func(int) *abci.ExecTxResult {
		if g.oneIn(4) {
			return &abci.ExecTxResult{}
		}
		return &abci.ExecTxResult{
			Code: pick(g, 0, 1, g.Uint32()), Data: g.bytes(g.Intn(3) * 20),
			GasWanted: pick(g, 0, -1, g.Int63()), GasUsed: pick(g, 0, 1, g.Int63()),
			Log: "log", Info: "info", Codespace: "codespace", Events: []abci.Event{{Type: "event"}},
		}
	})
	return Results{times(count, func(i int) Hex { return encode(results[i]) }), types.NewResults(results).Hash()}
}

func (g *generator) maxDataBytes(int) (vector MaxDataBytes) {
	vector = MaxDataBytes{
		MaxBytes:      pick(g, 22020096, types.MaxBlockSizeBytes, 1+g.Int63n(1<<20)),
		EvidenceBytes: pick(g, 0, g.Int63n(1<<20)),
		Validators:    pick(g, 1, 4, 1+g.Intn(200)),
	}
	defer func() {
		if recover() != nil {
			vector.Result = -1
		}
	}()
	vector.Result = types.MaxDataBytes(vector.MaxBytes, vector.EvidenceBytes, vector.Validators)
	return vector
}
