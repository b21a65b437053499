package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/crypto/secp256k1"
	cmtjson "github.com/cometbft/cometbft/libs/json"
	"github.com/cometbft/cometbft/types"
)

type object = map[string]any

// The last two are secp256k1, and in no genesis file that is meant to work.
var keys = func() (keys []crypto.PrivKey) {
	for seed := range byte(8) {
		keys = append(keys, ed25519.GenPrivKeyFromSecret([]byte{seed}))
	}
	return append(keys, secp256k1.GenPrivKeySecp256k1([]byte{0}), secp256k1.GenPrivKeySecp256k1([]byte{1}))
}()

func (g *generator) member(key crypto.PrivKey) object {
	return object{
		"address": key.PubKey().Address().String(),
		"pub_key": json.RawMessage(must(cmtjson.Marshal(key.PubKey()))),
		"power":   fmt.Sprint(pick(g, 10, 10, 1+g.Int63n(100))),
		"name":    "",
	}
}

func (g *generator) plainGenesis() object {
	var members []any
	for _, key := range keys[:pick(g, 1, 4, 4, 5, 7)] {
		members = append(members, g.member(key))
	}
	return object{
		"genesis_time":   "2024-01-01T00:00:00Z",
		"chain_id":       "odd",
		"initial_height": pick(g, "1", "1", "5"),
		"consensus_params": object{
			"block":     object{"max_bytes": "4000000", "max_gas": "-1"},
			"evidence":  object{"max_age_num_blocks": "3", "max_age_duration": "1000000000", "max_bytes": pick(g, "1048576", "6000")},
			"validator": object{"pub_key_types": []string{"ed25519"}},
			"version":   object{"app": "0"},
			"abci":      object{"vote_extensions_enable_height": pick(g, "0", "0", "8")},
		},
		"validators": members,
		"app_hash":   "",
	}
}

// set gives a field one of the values, or null, or leaves it out. A parent that is gone is left so.
func (g *generator) set(file object, path string, values ...any) way {
	return way{path, func() {
		names, parent := strings.Split(path, "."), file
		for _, name := range names[:len(names)-1] {
			child := parent[name]
			if list, ok := child.([]any); ok && len(list) > 0 {
				child = pick(g, list...)
			}
			if parent, _ = child.(object); parent == nil {
				return
			}
		}
		name := names[len(names)-1]
		parent[name] = pick(g, append(values, nil)...)
		if g.oneIn(len(values) + 2) {
			delete(parent, name)
		}
	}}
}

func (g *generator) genesisOddities(file object) []way {
	const limit = types.MaxBlockSizeBytes
	numbers := []any{"-2", "-1", "0", "1", "007", "+3", "-0", " 5", "1.0", "", "100000", fmt.Sprint(limit), fmt.Sprint(limit + 1),
		fmt.Sprint(int64(math.MaxInt64)), "9223372036854775808", true}
	number := func(path string) way { return g.set(file, "consensus_params."+path, numbers...) }
	key := func(kind string, size int) object { return object{"type": kind, "value": g.bytes(size)} }
	twin, other := g.member(keys[0]), g.member(keys[8])
	return []way{
		g.set(file, "genesis_time", "0001-01-01T00:00:00Z", "1969-12-31T23:59:59.5Z", "2024-01-01T00:00:00.123456789Z",
			"9999-12-31T23:59:59Z", "2024-01-01T00:00:00.1234567891Z", "2024-02-30T00:00:00Z", "2024-01-01", "", 5),
		g.set(file, "chain_id", "", " ", "é/\"<", strings.Repeat("c", 50), strings.Repeat("c", 51), strings.Repeat("é", 26), 5),
		g.set(file, "initial_height", "-1", "0", "2", "1000000000000", "x", ""),
		g.set(file, "app_hash", "AB", "abcd", "ABC", "xy", strings.Repeat("01", 100)),
		g.set(file, "app_state", object{"a": 1}, "text", []any{}, 0),
		g.set(file, "unknown", 1, object{}),
		g.set(file, "consensus_params", object{}, []any{}),
		g.set(file, "consensus_params."+pick(g, "block", "evidence", "validator", "version", "abci", "unknown"), object{}),
		number("block.max_bytes"), number("block.max_gas"), number("evidence.max_age_num_blocks"),
		number("evidence.max_age_duration"), number("evidence.max_bytes"), number("version.app"),
		number("abci.vote_extensions_enable_height"), number("block.time_iota_ms"),
		g.set(file, "consensus_params.validator.pub_key_types", []string{}, []string{"secp256k1"}, []string{"rsa"},
			[]string{"ed25519", "ed25519"}, []string{"Ed25519"}, []string{""}, "ed25519"),
		g.set(file, "validators", []any{}, []any{twin, twin}, []any{twin, other}, []any{object{}}),
		g.set(file, "validators.power", "-1", "0", "1", fmt.Sprint(types.MaxTotalVotingPower),
			fmt.Sprint(types.MaxTotalVotingPower-1000), fmt.Sprint(int64(math.MaxInt64)), "x"),
		g.set(file, "validators.address", "", "00", twin["address"], strings.ToLower(twin["address"].(string))),
		g.set(file, "validators.name", "a name", strings.Repeat("n", 1000), 5),
		g.set(file, "validators.pub_key", other["pub_key"], key(ed25519.PubKeyName, 31), key("rsa", 32), object{}),
	}
}

func (g *generator) start(file object, init *abci.ResponseInitChain) *node {
	n, text := newNode(), string(must(json.Marshal(file)))
	err := n.begin(text, init)
	response := abci.Response{Value: &abci.Response_InitChain{InitChain: init}}
	g.emit(Case{Kind: "genesis", Genesis: text, Init: must(response.Marshal()), State: summary(n.state)}, err)
	return n
}

func (g *generator) oddGenesis() {
	file, init := g.plainGenesis(), &abci.ResponseInitChain{}
	for range g.Intn(3) {
		g.odd(g.genesisOddities(file))
	}
	for len(g.oddities) == 0 || g.oneIn(4) {
		g.odd([]way{
			{"InitChain's parameters", func() { init.ConsensusParams = g.paramsUpdate(1) }},
			{"InitChain's validators", func() { init.Validators = g.validatorUpdates() }},
			{"InitChain's app hash", func() { init.AppHash = g.bytes(g.Intn(70)) }},
		})
	}
	check(g.start(file, init).conns.Stop())
}
