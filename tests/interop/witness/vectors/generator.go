package vectors

import (
	"math/rand"
	"time"

	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/crypto/encoding"
	"github.com/cometbft/cometbft/crypto/secp256k1"
	"github.com/cometbft/cometbft/types"
)

// Generate returns the same document whenever it is given the same seed.
func Generate(seed int64) Document {
	g := &generator{rand.New(rand.NewSource(seed)), map[string]crypto.PrivKey{}}
	return Document{
		Seed:          seed,
		Merkle:        times(21, g.merkle),
		Blocks:        g.blocks(),
		Keys:          times(16, func(i int) Key { return describeKey(g.key(i%2 == 1)) }),
		Votes:         times(120, g.voteVector),
		Proposals:     times(60, g.proposalVector),
		Signatures:    append(g.ed25519Cases(), g.secp256k1Cases()...),
		ValidatorSets: times(20, g.validatorSetVector),
		Params:        times(400, g.paramsVector),
		Results:       times(12, g.results),
		MedianTimes:   times(300, g.medianTime),
		MaxDataBytes:  times(60, g.maxDataBytes),
		Rotations: []Rotation{
			g.rotation("tiny powers, which tie", 3),
			g.rotation("ordinary powers", 1_000_000),
			g.rotation("powers near the limit", types.MaxTotalVotingPower/4),
		},
	}
}

type generator struct {
	*rand.Rand
	keys map[string]crypto.PrivKey // by address
}

func times[T any](count int, item func(index int) T) []T {
	items := make([]T, count)
	for i := range items {
		items[i] = item(i)
	}
	return items
}

func pick[T any](g *generator, choices ...T) T { return choices[g.Intn(len(choices))] }

// check ends the program on an error that only a fault of this package can cause.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func encode(message interface{ Marshal() ([]byte, error) }) Hex { return must(message.Marshal()) }

func verdict(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func (g *generator) oneIn(n int) bool { return g.Intn(n) == 0 }

func (g *generator) bytes(length int) []byte {
	data := make([]byte, length)
	g.Read(data)
	return data
}

func (g *generator) time() time.Time {
	return time.Unix(1_500_000_000+g.Int63n(200_000_000), pick(g, 0, g.Int63n(1e9), g.Int63n(1e9))).UTC()
}

func (g *generator) blockID() types.BlockID {
	parts := types.PartSetHeader{Total: 1 + uint32(g.Intn(300)), Hash: g.bytes(32)}
	return types.BlockID{Hash: g.bytes(32), PartSetHeader: parts}
}

func (g *generator) key(isSecp256k1 bool) crypto.PrivKey {
	var key crypto.PrivKey = ed25519.GenPrivKeyFromSecret(g.bytes(32))
	if isSecp256k1 {
		key = secp256k1.GenPrivKeySecp256k1(g.bytes(32))
	}
	g.keys[string(key.PubKey().Address())] = key
	return key
}

func encodeKey(key crypto.PubKey) Hex {
	message := must(encoding.PubKeyToProto(key))
	return encode(&message)
}

func describeKey(key crypto.PrivKey) Key {
	return Key{key.Type(), key.Bytes(), encodeKey(key.PubKey()), Hex(key.PubKey().Address())}
}
