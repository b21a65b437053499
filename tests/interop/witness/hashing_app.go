//go:build latest

package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/cometbft/cometbft/abci/server"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/encoding"
	cmtjson "github.com/cometbft/cometbft/libs/json"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/spf13/cobra"
)

// hashingScript says what the application does at each height.
type hashingScript struct {
	// Keys are in the form of a genesis file, and each gets a power of 10.
	Joining   map[int64][]json.RawMessage
	KeyTypes  map[int64][]string
	Authority map[int64]string
	// It refuses the height for as long as the file exists, as at an upgrade.
	Stops map[int64]string
	// With OwnMempool it keeps the transactions, and proposes them by itself.
	OwnMempool        bool
	RejectsExtensions bool
}

// hashingApp puts every byte of InitChain and FinalizeBlock into its hash, so that two nodes which
// tell it anything differently disagree from then on.
type hashingApp struct {
	abci.BaseApplication
	mutex              sync.Mutex
	script             hashingScript
	height, nextHeight int64
	hash, nextHash     []byte
	pending, unsent    [][]byte
}

func init() {
	var address, transport, script string
	command := &cobra.Command{
		Use:   "hashing-app",
		Short: "Serve an application whose hash covers all that it is told",
		RunE: func(*cobra.Command, []string) error {
			app := &hashingApp{}
			if err := json.Unmarshal([]byte(script), &app.script); err != nil {
				return err
			}
			service, err := server.NewServer(address, transport, app)
			if err != nil {
				return err
			}
			if err := service.Start(); err != nil {
				return err
			}
			fmt.Println("ready")
			select {}
		},
	}
	command.Flags().StringVar(&address, "address", "", "where to listen")
	command.Flags().StringVar(&transport, "transport", "socket", "socket or grpc")
	command.Flags().StringVar(&script, "script", "{}", "a hashingScript in JSON")
	addHomeless(command)
}

func chained(before []byte, request interface{ Marshal() ([]byte, error) }) ([]byte, error) {
	encoded, err := request.Marshal()
	sum := sha256.Sum256(slices.Concat(before, encoded))
	return sum[:], err
}

func (app *hashingApp) Info(context.Context, *abci.RequestInfo) (*abci.ResponseInfo, error) {
	defer app.locked()()
	return &abci.ResponseInfo{LastBlockHeight: app.height, LastBlockAppHash: app.hash}, nil
}

func (app *hashingApp) InitChain(_ context.Context, request *abci.RequestInitChain) (response *abci.ResponseInitChain, err error) {
	defer app.locked()()
	app.hash, err = chained(nil, request)
	return &abci.ResponseInitChain{AppHash: app.hash}, err
}

func (app *hashingApp) FinalizeBlock(_ context.Context, request *abci.RequestFinalizeBlock) (response *abci.ResponseFinalizeBlock, err error) {
	defer app.locked()()
	if _, err := os.Stat(app.script.Stops[request.Height]); err == nil {
		fmt.Println("stopping at", request.Height)
		return nil, fmt.Errorf("an upgrade is due")
	}
	app.nextHeight = request.Height
	if app.nextHash, err = chained(app.hash, request); err != nil {
		return nil, err
	}
	response = &abci.ResponseFinalizeBlock{AppHash: app.nextHash, ConsensusParamUpdates: app.paramUpdates(request.Height)}
	for _, tx := range request.Txs {
		response.TxResults = append(response.TxResults, &abci.ExecTxResult{})
		app.pending = slices.DeleteFunc(app.pending, func(held []byte) bool { return bytes.Equal(held, tx) })
	}
	for _, text := range app.script.Joining[request.Height] {
		var key crypto.PubKey
		if err := cmtjson.Unmarshal(text, &key); err != nil {
			return nil, err
		}
		encoded, err := encoding.PubKeyToProto(key)
		if err != nil {
			return nil, err
		}
		response.ValidatorUpdates = append(response.ValidatorUpdates, abci.ValidatorUpdate{PubKey: encoded, Power: 10})
	}
	return response, nil
}

func (app *hashingApp) paramUpdates(height int64) *cmtproto.ConsensusParams {
	var updates cmtproto.ConsensusParams
	if types, found := app.script.KeyTypes[height]; found {
		updates.Validator = &cmtproto.ValidatorParams{PubKeyTypes: types}
	}
	if authority, found := app.script.Authority[height]; found {
		updates.Authority = &cmtproto.AuthorityParams{Authority: authority}
	}
	if updates.Size() == 0 {
		return nil
	}
	return &updates
}

func (app *hashingApp) Commit(context.Context, *abci.RequestCommit) (*abci.ResponseCommit, error) {
	defer app.locked()()
	app.height, app.hash = app.nextHeight, app.nextHash
	return &abci.ResponseCommit{}, nil
}

func (app *hashingApp) PrepareProposal(_ context.Context, request *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
	defer app.locked()()
	// The room that the node offers is one more thing in which releases differ.
	room := fmt.Appendf(nil, "room %d %d", request.Height, request.MaxTxBytes)
	return &abci.ResponsePrepareProposal{Txs: slices.Concat([][]byte{room}, request.Txs, app.pending)}, nil
}

func (app *hashingApp) keep(tx []byte) uint32 {
	defer app.locked()()
	if bytes.HasPrefix(tx, []byte("refused")) {
		return 1
	}
	if app.script.OwnMempool {
		app.pending, app.unsent = append(app.pending, tx), append(app.unsent, tx)
	}
	return 0
}

func (app *hashingApp) CheckTx(_ context.Context, request *abci.RequestCheckTx) (*abci.ResponseCheckTx, error) {
	return &abci.ResponseCheckTx{Code: app.keep(request.Tx)}, nil
}

func (app *hashingApp) InsertTx(_ context.Context, request *abci.RequestInsertTx) (*abci.ResponseInsertTx, error) {
	return &abci.ResponseInsertTx{Code: app.keep(request.Tx)}, nil
}

func (app *hashingApp) ReapTxs(context.Context, *abci.RequestReapTxs) (*abci.ResponseReapTxs, error) {
	defer app.locked()()
	response := &abci.ResponseReapTxs{Txs: app.unsent}
	app.unsent = nil
	return response, nil
}

func (*hashingApp) ExtendVote(context.Context, *abci.RequestExtendVote) (*abci.ResponseExtendVote, error) {
	return &abci.ResponseExtendVote{VoteExtension: []byte("extension")}, nil
}

func (app *hashingApp) VerifyVoteExtension(context.Context, *abci.RequestVerifyVoteExtension) (*abci.ResponseVerifyVoteExtension, error) {
	if app.script.RejectsExtensions {
		return &abci.ResponseVerifyVoteExtension{Status: abci.ResponseVerifyVoteExtension_REJECT}, nil
	}
	return &abci.ResponseVerifyVoteExtension{Status: abci.ResponseVerifyVoteExtension_ACCEPT}, nil
}

// locked is for the gRPC server, which takes no lock of its own.
func (app *hashingApp) locked() (unlock func()) {
	app.mutex.Lock()
	return app.mutex.Unlock
}
