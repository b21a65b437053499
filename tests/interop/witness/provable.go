//go:build !nodeonly

package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"sort"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto/merkle"
	"github.com/cometbft/cometbft/crypto/tmhash"
	"github.com/cometbft/cometbft/proto/tendermint/crypto"
)

// provable keeps KEY=VALUE transactions in memory, and proves them at /store/main/key.
type provable struct {
	abci.BaseApplication
	values map[string][]byte
	height int64
}

func newProvable() *provable {
	return &provable{values: map[string][]byte{}}
}

// prove gives the root over values, and the proof of key if it is there.
func prove(values map[string][]byte, key string) (root []byte, op crypto.ProofOp) {
	var keys []string
	for name := range values {
		keys = append(keys, name)
	}
	sort.Strings(keys)
	leaves := make([][]byte, len(keys))
	for place, name := range keys {
		for _, part := range [][]byte{[]byte(name), tmhash.Sum(values[name])} {
			leaves[place] = append(binary.AppendUvarint(leaves[place], uint64(len(part))), part...)
		}
	}
	root, proofs := merkle.ProofsFromByteSlices(leaves)
	if _, found := values[key]; found {
		op = merkle.NewValueOp([]byte(key), proofs[sort.SearchStrings(keys, key)]).ProofOp()
	}
	return root, op
}

func (p *provable) proofs(key string) ([]byte, []crypto.ProofOp) {
	store, inner := prove(p.values, key)
	root, outer := prove(map[string][]byte{"main": store, "other": {1}}, "main")
	return root, []crypto.ProofOp{inner, outer}
}

func (p *provable) FinalizeBlock(_ context.Context, request *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	response := &abci.ResponseFinalizeBlock{}
	for _, tx := range request.Txs {
		key, value, _ := bytes.Cut(tx, []byte("="))
		p.values[string(key)] = value
		response.TxResults = append(response.TxResults, &abci.ExecTxResult{Data: key, GasUsed: 7701})
	}
	p.height = request.Height
	response.AppHash, _ = p.proofs("")
	return response, nil
}

func (p *provable) Query(_ context.Context, request *abci.RequestQuery) (*abci.ResponseQuery, error) {
	root, ops := p.proofs(string(request.Data))
	response := &abci.ResponseQuery{Key: request.Data, Value: p.values[string(request.Data)], Height: p.height}
	path := merkle.KeyPath{}.AppendKey([]byte("main"), merkle.KeyEncodingURL).AppendKey(request.Data, merkle.KeyEncodingURL)
	// Only a proof that CometBFT itself accepts goes out.
	if proof := (&crypto.ProofOps{Ops: ops}); merkle.DefaultProofRuntime().VerifyValue(proof, root, path.String(), response.Value) == nil {
		response.ProofOps = proof
	}
	return response, nil
}
