package main

import (
	"context"
	"fmt"
	"strings"

	dbm "github.com/cometbft/cometbft-db"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/consensus"
	"github.com/cometbft/cometbft/evidence"
	"github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/mempool"
	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/proxy"
	sm "github.com/cometbft/cometbft/state"
	"github.com/cometbft/cometbft/store"
	"github.com/cometbft/cometbft/types"
)

// scripted is an application that gives the answers that it is handed.
type scripted struct {
	abci.BaseApplication
	init    *abci.ResponseInitChain
	results *abci.ResponseFinalizeBlock
}

func (*scripted) Info(context.Context, *abci.RequestInfo) (*abci.ResponseInfo, error) {
	return &abci.ResponseInfo{AppVersion: 7}, nil
}

func (app *scripted) InitChain(context.Context, *abci.RequestInitChain) (*abci.ResponseInitChain, error) {
	return app.init, nil
}

func (app *scripted) FinalizeBlock(context.Context, *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	return app.results, nil
}

type noMempool struct{ mempool.Mempool }

func (noMempool) Lock()               {}
func (noMempool) Unlock()             {}
func (noMempool) FlushAppConn() error { return nil }
func (noMempool) Update(int64, types.Txs, []*abci.ExecTxResult, mempool.PreCheckFunc, mempool.PostCheckFunc) error {
	return nil
}

// node is CometBFT's handshake, executor and evidence pool, on stores in memory.
type node struct {
	app        *scripted
	conns      proxy.AppConns
	state      sm.State
	states     sm.Store
	blocks     *store.BlockStore
	evidenceDB dbm.DB
	pool       *evidence.Pool
}

func newNode() *node {
	n := &node{
		app:        &scripted{},
		states:     sm.NewStore(dbm.NewMemDB(), sm.StoreOptions{}),
		blocks:     store.NewBlockStore(dbm.NewMemDB()),
		evidenceDB: dbm.NewMemDB(),
	}
	n.conns = proxy.NewAppConns(proxy.NewLocalClientCreator(n.app), proxy.NopMetrics())
	check(n.conns.Start())
	return n
}

func (n *node) begin(genesis string, init *abci.ResponseInitChain) error {
	n.app.init = init
	return try(func() error {
		document := must(types.GenesisDocFromJSON([]byte(genesis)))
		check(consensus.NewHandshaker(n.states, must(sm.MakeGenesisState(document)), n.blocks, document).Handshake(n.conns))
		n.state = must(n.states.Load())
		n.pool = must(evidence.NewPool(n.evidenceDB, n.states, n.blocks))
		// With a negative limit, not even a block without evidence is valid.
		if limit := n.state.ConsensusParams.Evidence.MaxBytes; limit < 0 {
			return types.NewErrEvidenceOverflow(limit, 0)
		}
		return nil
	})
}

// A new executor each time, since later releases remember the last valid block by its header alone.
func (n *node) executor(pool sm.EvidencePool) *sm.BlockExecutor {
	return sm.NewBlockExecutor(n.states, log.NewNopLogger(), n.conns.Consensus(), noMempool{}, pool, n.blocks)
}

func (n *node) pendingKeys() map[string]bool {
	keys := map[string]bool{}
	items := must(dbm.IteratePrefix(n.evidenceDB, []byte{1}))
	defer items.Close()
	for ; items.Valid(); items.Next() {
		keys[string(items.Key())] = true
	}
	return keys
}

// validate judges an encoded block, and forgets the evidence that this makes pending.
func (n *node) validate(encoded []byte) error {
	before := n.pendingKeys()
	err := try(func() error {
		var message pb.Block
		check(message.Unmarshal(encoded))
		return n.executor(n.pool).ValidateBlock(n.state, must(types.BlockFromProto(&message)))
	})
	for key := range n.pendingKeys() {
		if !before[key] {
			check(n.evidenceDB.Delete([]byte(key)))
		}
	}
	return err
}

// apply gives the state after a valid block, if the application may answer so.
func (n *node) apply(id types.BlockID, block *types.Block, results []byte) (after sm.State, err error) {
	err = try(func() error {
		n.app.results = &abci.ResponseFinalizeBlock{}
		check(n.app.results.Unmarshal(results))
		after = must(n.executor(sm.EmptyEvidencePool{}).ApplyBlock(n.state, id, block))
		return nil
	})
	return after, err
}

// summary is the text that the test makes of Troupe's state too.
func summary(state sm.State) string {
	if state.IsEmpty() {
		return ""
	}
	var text strings.Builder
	params := state.ConsensusParams
	fmt.Fprintf(&text, "%s %d %d app %d %X %X params %d %d %d %d %d [%s] %d %d", state.ChainID, state.InitialHeight,
		state.LastBlockHeight, state.Version.Consensus.App, state.AppHash, state.LastResultsHash,
		params.Block.MaxBytes, params.Block.MaxGas, max(params.Evidence.MaxAgeNumBlocks, 0),
		max(params.Evidence.MaxAgeDuration, 0), params.Evidence.MaxBytes, strings.Join(params.Validator.PubKeyTypes, " "),
		params.Version.App, params.ABCI.VoteExtensionsEnableHeight)
	for _, set := range []*types.ValidatorSet{state.Validators, state.NextValidators} {
		fmt.Fprintf(&text, " set %X %s", set.Hash(), set.GetProposer().Address)
		for _, validator := range set.Validators {
			fmt.Fprintf(&text, " %d", validator.ProposerPriority)
		}
	}
	return text.String()
}
