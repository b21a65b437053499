package main

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/privval"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	sm "github.com/cometbft/cometbft/state"
	"github.com/cometbft/cometbft/types"
)

const (
	chainID = "mainnet"
	txBytes = 250
	// The node has power 1 beside these, so that its turn to propose never comes.
	power = 1_000_000
)

// chain makes the blocks and votes of the validators that are played. The application is "noop".
type chain struct {
	options
	state sm.State
	// By place in the set. The node's is the last, and is not here.
	keys       []crypto.PrivKey
	lastCommit *types.Commit
}

func playedKey(number int) crypto.PrivKey {
	return ed25519.GenPrivKeyFromSecret(fmt.Append(nil, "validator ", number))
}

func writeGenesis(o options) {
	own := privval.LoadFilePVEmptyState(o.home+"/config/priv_validator_key.json", "").Key.PubKey
	genesis := types.GenesisDoc{
		ChainID:         chainID,
		GenesisTime:     time.Now().UTC(),
		ConsensusParams: types.DefaultConsensusParams(),
		Validators:      []types.GenesisValidator{{PubKey: own, Power: 1, Name: "Ours"}},
	}
	for number := range o.validators - 1 {
		genesis.Validators = append(genesis.Validators, types.GenesisValidator{PubKey: playedKey(number).PubKey(), Power: power, Name: fmt.Sprint("Validator ", number)})
	}
	if o.extensionBytes > 0 {
		genesis.ConsensusParams.ABCI.VoteExtensionsEnableHeight = 1
	}
	check(genesis.ValidateAndComplete())
	check(genesis.SaveAs(o.home + "/config/genesis.json"))
}

func newChain(o options) *chain {
	state := must(sm.MakeGenesisStateFromFile(o.home + "/config/genesis.json"))
	state.LastResultsHash = sm.TxResultsHash(nil)
	c := &chain{options: o, state: state, keys: make([]crypto.PrivKey, o.validators-1), lastCommit: &types.Commit{}}
	for number := range c.keys {
		place, _ := state.Validators.GetByAddress(playedKey(number).PubKey().Address())
		c.keys[place] = playedKey(number)
	}
	return c
}

func (c *chain) height() int64 {
	return c.state.LastBlockHeight + 1
}

func (c *chain) nodeAddress() []byte {
	return c.state.Validators.Validators[len(c.keys)].Address
}

// quorum is how many played validators make over two thirds.
func (c *chain) quorum() int {
	return int(c.state.Validators.TotalVotingPower()*2/3/power) + 1
}

func randomBytes(count int) []byte {
	bytes := make([]byte, count)
	must(rand.Read(bytes))
	return bytes
}

func (c *chain) newTxs() types.Txs {
	txs := make(types.Txs, c.blockBytes/txBytes)
	for place := range txs {
		txs[place] = hex.AppendEncode(nil, randomBytes(txBytes/2))
	}
	return txs
}

// proposed is a block with all that is sent of it.
type proposed struct {
	block    *types.Block
	parts    *types.PartSet
	proposal *types.Proposal
}

func (c *chain) propose(txs types.Txs) proposed {
	proposer := c.state.Validators.GetProposer().Address
	block := must(c.state.MakeBlock(c.height(), txs, c.lastCommit, nil, proposer))
	parts := must(block.MakePartSet(types.BlockPartSizeBytes))
	proposal := types.NewProposal(c.height(), 0, -1, types.BlockID{Hash: block.Hash(), PartSetHeader: parts.Header()})
	place, _ := c.state.Validators.GetByAddress(proposer)
	proposal.Signature = must(c.keys[place].Sign(types.ProposalSignBytes(chainID, proposal.ToProto())))
	return proposed{block, parts, proposal}
}

func (c *chain) vote(place int, kind cmtproto.SignedMsgType, id types.BlockID) *types.Vote {
	vote := &types.Vote{
		Type: kind, Height: c.height(), BlockID: id, Timestamp: time.Now().UTC(),
		ValidatorAddress: c.state.Validators.Validators[place].Address, ValidatorIndex: int32(place),
	}
	vote.Signature = must(c.keys[place].Sign(types.VoteSignBytes(chainID, vote.ToProto())))
	if kind == cmtproto.PrecommitType && c.extensionBytes > 0 {
		vote.Extension = randomBytes(c.extensionBytes)
		vote.ExtensionSignature = must(c.keys[place].Sign(types.VoteExtensionSignBytes(chainID, vote.ToProto())))
	}
	return vote
}

// commit moves on a height. The precommits are by place in the set, and nil where there is none.
func (c *chain) commit(p proposed, precommits []*types.Vote) {
	c.lastCommit = &types.Commit{Height: c.height(), BlockID: p.proposal.BlockID}
	for _, vote := range precommits {
		c.lastCommit.Signatures = append(c.lastCommit.Signatures, vote.CommitSig())
	}
	results := make([]*abci.ExecTxResult, len(p.block.Txs))
	for place := range results {
		results[place] = &abci.ExecTxResult{}
	}
	s := &c.state
	s.LastBlockHeight, s.LastBlockID, s.LastBlockTime = c.height(), p.proposal.BlockID, p.block.Time
	s.LastResultsHash = sm.TxResultsHash(results)
	s.LastValidators, s.Validators = s.Validators, s.NextValidators
	s.NextValidators = s.NextValidators.CopyIncrementProposerPriority(1)
}
