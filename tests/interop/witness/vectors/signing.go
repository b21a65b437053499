package vectors

import (
	"math"
	"strings"
	"time"

	pb "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

func (g *generator) chainID() string {
	return pick(g, "a", "test-chain", strings.Repeat("x", types.MaxChainIDLen))
}

func (g *generator) height() int64 { return pick(g, 1, 1+g.Int63n(1e7), math.MaxInt64) }

func (g *generator) round() int32 { return pick(g, 0, 0, 1, g.Int31(), math.MaxInt32) }

func (g *generator) timestamp() time.Time {
	return pick(g, time.Time{}, time.Unix(0, 0).UTC(), g.time(), g.time())
}

func (g *generator) voteVector(index int) Signed {
	key, chain := g.key(index%2 == 1), g.chainID()
	vote := &types.Vote{
		Type:   pick(g, pb.PrevoteType, pb.PrecommitType, pb.PrecommitType),
		Height: g.height(), Round: g.round(), Timestamp: g.timestamp(),
		BlockID:          pick(g, types.BlockID{}, g.blockID(), g.blockID()),
		ValidatorAddress: key.PubKey().Address(), ValidatorIndex: pick(g, 0, g.Int31n(200)),
	}
	vector := Signed{ChainID: chain, Key: describeKey(key), SignBytes: types.VoteSignBytes(chain, vote.ToProto())}
	vote.Signature = must(key.Sign(vector.SignBytes))
	if vote.Type == pb.PrecommitType && !vote.BlockID.IsZero() && !g.oneIn(4) {
		vote.Extension = g.bytes(pick(g, 0, 1, 300))
		vector.ExtensionSignBytes = types.VoteExtensionSignBytes(chain, vote.ToProto())
		vote.ExtensionSignature = must(key.Sign(vector.ExtensionSignBytes))
	}
	vector.Signature, vector.ExtensionSignature = vote.Signature, vote.ExtensionSignature
	vector.Message, vector.Error = encode(vote.ToProto()), verdict(vote.ValidateBasic())
	return vector
}

func (g *generator) proposalVector(index int) Signed {
	key, chain := g.key(index%2 == 1), g.chainID()
	proposal := &types.Proposal{
		Type: pb.ProposalType, Height: g.height(), Round: g.round(), POLRound: -1, Timestamp: g.timestamp(),
	}
	if proposal.Round > 0 {
		proposal.POLRound = pick(g, -1, 0, proposal.Round-1)
	}
	if !g.oneIn(8) {
		proposal.BlockID = g.blockID()
	}
	signBytes := types.ProposalSignBytes(chain, proposal.ToProto())
	proposal.Signature = must(key.Sign(signBytes))
	return Signed{
		ChainID: chain, Key: describeKey(key), Message: encode(proposal.ToProto()),
		SignBytes: signBytes, Signature: proposal.Signature, Error: verdict(proposal.ValidateBasic()),
	}
}
