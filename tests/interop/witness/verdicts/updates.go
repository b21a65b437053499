package main

import (
	"math"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto/encoding"
	cryptopb "github.com/cometbft/cometbft/proto/tendermint/crypto"
	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

// A small positive max_bytes is left out: later releases then panic on a goroutine of their own.
func (g *generator) paramsUpdate(height int64) *pb.ConsensusParams {
	const limit = types.MaxBlockSizeBytes
	value := func(good int64, edges ...int64) int64 {
		if g.oneIn(3) {
			return pick(g, edges...)
		}
		return good
	}
	update := &pb.ConsensusParams{}
	if g.oneIn(3) {
		update.Block = &pb.BlockParams{
			MaxBytes: value(2<<20+g.Int63n(1<<26), -2, -1, 0, 100_000, limit, limit+1, math.MaxInt64),
			MaxGas:   value(g.Int63(), -2, -1, 0),
		}
	}
	if g.oneIn(3) {
		update.Evidence = &pb.EvidenceParams{
			MaxAgeNumBlocks: value(1+g.Int63n(5), -1, 0, math.MaxInt64),
			MaxAgeDuration:  time.Duration(value(1+g.Int63n(4e9), -1, 0, math.MaxInt64)),
			MaxBytes:        value(g.Int63n(1<<20), -1, 0, limit, limit+1),
		}
	}
	if g.oneIn(4) {
		update.Validator = &pb.ValidatorParams{PubKeyTypes: pick(g, nil, []string{"secp256k1"},
			[]string{"secp256k1", "ed25519"}, []string{"secp256k1", "ed25519"}, []string{"ed25519", "rsa"}, []string{""},
			[]string{"ed25519", pick(g, "bls12_381", "ml_dsa_65", "secp256k1eth")})}
	}
	if g.oneIn(3) {
		update.Version = &pb.VersionParams{App: pick(g, 0, 1, g.Uint64())}
	}
	if g.oneIn(3) {
		update.Abci = &pb.ABCIParams{VoteExtensionsEnableHeight: pick(g, -1, 0, 8, height-1, height, height+1, height+2)}
	}
	return update
}

func (g *generator) validatorUpdates() (updates []abci.ValidatorUpdate) {
	for range 1 + g.Intn(3) {
		update := abci.ValidatorUpdate{
			PubKey: must(encoding.PubKeyToProto(pick(g, keys...).PubKey())),
			Power:  pick(g, 0, 1, 1+g.Int63n(100), 1+g.Int63n(100), g.Int63n(1e6)),
		}
		if g.oneIn(8) {
			const most = types.MaxTotalVotingPower
			update.Power = pick(g, -1, most/2, most-1000, most, most+1, math.MaxInt64, math.MinInt64)
		}
		if g.oneIn(15) {
			update.PubKey = pick(g, cryptopb.PublicKey{},
				cryptopb.PublicKey{Sum: &cryptopb.PublicKey_Ed25519{Ed25519: g.bytes(pick(g, 0, 31, 32, 33))}},
				cryptopb.PublicKey{Sum: &cryptopb.PublicKey_Secp256K1{Secp256K1: g.bytes(pick(g, 32, 33, 65))}})
		}
		updates = append(updates, update)
	}
	return updates
}

func (g *generator) plainResults(block *types.Block) *abci.ResponseFinalizeBlock {
	results := &abci.ResponseFinalizeBlock{AppHash: g.bytes(pick(g, 0, 8, 32, 100))}
	for range block.Txs {
		results.TxResults = append(results.TxResults, &abci.ExecTxResult{
			Code: pick(g, 0, g.Uint32()), Data: g.bytes(g.Intn(3)), Log: "unhashed", GasWanted: pick(g, -1, 0, g.Int63()),
		})
	}
	return results
}

func (g *generator) oddResults(block *types.Block) *abci.ResponseFinalizeBlock {
	results := g.plainResults(block)
	params := way{"a parameter update", func() { results.ConsensusParamUpdates = g.paramsUpdate(block.Height) }}
	validators := way{"validator updates", func() { results.ValidatorUpdates = g.validatorUpdates() }}
	extra := way{"a result too many", func() { results.TxResults = append(results.TxResults, &abci.ExecTxResult{}) }}
	for len(g.oddities) == 0 || g.oneIn(5) {
		g.odd([]way{params, params, params, params, validators, validators, validators, validators, extra})
	}
	return results
}
