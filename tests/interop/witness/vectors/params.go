package vectors

import (
	"time"

	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

func encodeParams(params types.ConsensusParams) Hex {
	message := params.ToProto()
	return encode(&message)
}

func (g *generator) paramsVector(int) Params {
	const height = 10
	before := *types.DefaultConsensusParams()
	before.Block.MaxBytes = pick(g, -1, before.Block.MaxBytes, 1<<20+g.Int63n(1<<26))
	before.Block.MaxGas = pick(g, -1, 0, g.Int63())
	before.Version.App = uint64(g.Intn(3))
	before.ABCI.VoteExtensionsEnableHeight = pick[int64](g, 0, 0, height-1, height, height+1)
	check(before.ValidateBasic())

	update := g.paramsUpdate(height)
	after := before.Update(update)
	err := after.ValidateBasic()
	if err == nil {
		err = before.ValidateUpdate(update, height)
	}
	if err != nil {
		after = before
	}
	return Params{encodeParams(before), before.Hash(), height, encode(update), verdict(err), encodeParams(after), after.Hash()}
}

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
			MaxBytes: value(1<<20+g.Int63n(1<<26), -2, -1, 0, 1, limit, limit+1),
			MaxGas:   value(g.Int63(), -2, -1, 0),
		}
	}
	if g.oneIn(3) {
		update.Evidence = &pb.EvidenceParams{
			MaxAgeNumBlocks: value(1+g.Int63n(1e6), -1, 0, 1),
			MaxAgeDuration:  time.Duration(value(1+g.Int63n(1e15), -1, 0, 1)),
			MaxBytes:        value(g.Int63n(1<<20), -1, 0, limit, limit+1),
		}
	}
	if g.oneIn(4) {
		update.Validator = &pb.ValidatorParams{PubKeyTypes: pick(g,
			nil, []string{"ed25519"}, []string{"secp256k1"}, []string{"secp256k1", "ed25519"}, []string{"ed25519", "rsa"})}
	}
	if g.oneIn(3) {
		update.Version = &pb.VersionParams{App: pick(g, 0, 1, g.Uint64())}
	}
	if g.oneIn(3) {
		update.Abci = &pb.ABCIParams{VoteExtensionsEnableHeight: pick(g, -1, 0, height-1, height, height+1, height+2)}
	}
	return update
}
