package main

import (
	"bytes"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto"
	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	sm "github.com/cometbft/cometbft/state"
	"github.com/cometbft/cometbft/types"
)

const heights, blocksPerHeight, resultsPerHeight = 10, 16, 7

// chain is a node and what it takes to make its next block.
type chain struct {
	*generator
	*node
	commit *types.Commit
	// Evidence that blocks have carried, and one item that waits in the pool and is never committed.
	committed []pb.Evidence
	waiting   *pb.Evidence
}

func keyOf(address []byte) crypto.PrivKey {
	for _, key := range keys {
		if bytes.Equal(key.PubKey().Address(), address) {
			return key
		}
	}
	return nil
}

func (c *chain) sign(vote *pb.Vote) {
	if key := keyOf(vote.ValidatorAddress); key != nil {
		vote.Signature = must(key.Sign(types.VoteSignBytes(c.state.ChainID, vote)))
	}
}

// precommit is the signature of one validator in commit, for its block or for nil.
func (c *chain) precommit(commit *pb.Commit, address []byte, flag pb.BlockIDFlag, at time.Time) pb.CommitSig {
	vote := &pb.Vote{Type: pb.PrecommitType, Height: commit.Height, Round: commit.Round, Timestamp: at, ValidatorAddress: address}
	if flag == pb.BlockIDFlagCommit {
		vote.BlockID = commit.BlockID
	}
	c.sign(vote)
	return pb.CommitSig{BlockIdFlag: flag, ValidatorAddress: address, Timestamp: at, Signature: vote.Signature}
}

func (c *chain) commitOf(set *types.ValidatorSet, height int64, round int32, id types.BlockID, after time.Time) *pb.Commit {
	commit := &pb.Commit{Height: height, Round: round, BlockID: id.ToProto()}
	for _, validator := range set.Validators {
		at := after.Add(time.Duration(1+c.Intn(900)) * time.Millisecond)
		commit.Signatures = append(commit.Signatures, c.precommit(commit, validator.Address, pb.BlockIDFlagCommit, at))
	}
	return commit
}

func (c *chain) plainBlock(evidence ...types.Evidence) *types.Block {
	state, height, at := c.state, c.state.InitialHeight, c.state.LastBlockTime
	if state.LastBlockHeight > 0 {
		height, at = state.LastBlockHeight+1, first(sm.MedianTime(c.commit, state.LastValidators))
	}
	block := types.MakeBlock(height, []types.Tx{c.bytes(5), c.bytes(c.Intn(2))}[:c.Intn(3)], c.commit, evidence)
	block.Header.Populate(state.Version.Consensus, state.ChainID, at, state.LastBlockID, state.Validators.Hash(),
		state.NextValidators.Hash(), state.ConsensusParams.Hash(), state.AppHash, state.LastResultsHash,
		state.Validators.GetProposer().Address)
	return block
}

func (g *generator) grow() {
	c := &chain{generator: g, node: g.start(g.plainGenesis(), &abci.ResponseInitChain{}), commit: &types.Commit{}}
	for range heights {
		for range blocksPerHeight {
			encoded := c.oddBlock()
			g.emit(Case{Kind: "block", Block: encoded}, c.validate(encoded))
		}
		c.advance()
	}
	check(c.conns.Stop())
}

// trueEvidence is that of a double vote at the last height, if the next block may carry it.
func (c *chain) trueEvidence() (pb.Evidence, types.Evidence) {
	message := wrapVotes(c.doubleVote(c.state.LastBlockHeight))
	item := must(types.EvidenceFromProto(&message))
	if c.validate(must(must(c.plainBlock(item).ToProto()).Marshal())) != nil {
		return message, nil
	}
	return message, item
}

// advance tries odd answers to a plain block, and goes on by one that is legal.
func (c *chain) advance() {
	var evidence []types.Evidence
	if c.state.LastBlockHeight > 0 {
		if message, item := c.trueEvidence(); item != nil && c.waiting == nil {
			check(c.pool.AddEvidence(item))
			c.waiting = &message
		} else if item != nil && c.oneIn(3) {
			evidence, c.committed = append(evidence, item), append(c.committed, message)
		}
	}
	block := c.plainBlock(evidence...)
	parts := must(block.MakePartSet(types.BlockPartSizeBytes))
	id, encoded := types.BlockID{Hash: block.Hash(), PartSetHeader: parts.Header()}, must(must(block.ToProto()).Marshal())
	chosen := must(c.plainResults(block).Marshal())
	for range resultsPerHeight {
		results := must(c.oddResults(block).Marshal())
		after, err := c.apply(id, block, results)
		c.emit(Case{Kind: "results", Block: encoded, Results: results, State: summary(after)}, err)
		if err == nil && canSign(after.NextValidators) && c.oneIn(5) {
			chosen = results
		}
	}
	commit := c.commitOf(c.state.Validators, block.Height, pick[int32](c.generator, 0, 0, 2), id, block.Time)
	c.commit = must(types.CommitFromProto(commit))
	c.blocks.SaveBlock(block, parts, c.commit)
	c.state = must(c.apply(id, block, chosen))
	c.pool.Update(c.state, evidence)
	c.emit(Case{Kind: "advance", Block: encoded, Results: chosen, Commit: must(commit.Marshal()), State: summary(c.state)}, nil)
}

// canSign also wants one kind of key: v0.38.0 cannot verify a commit of two kinds when the proposer's is Ed25519.
func canSign(set *types.ValidatorSet) bool {
	for _, validator := range set.Validators {
		if keyOf(validator.Address) == nil || validator.PubKey.Type() != set.Validators[0].PubKey.Type() {
			return false
		}
	}
	return true
}
