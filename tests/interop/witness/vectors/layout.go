// Package vectors asks CometBFT's functions about seeded random inputs.
//
// This file is the layout of the JSON document. Bytes are lower-case hex. A
// comment such as "types.Vote" says that they are the protobuf encoding of that
// message of the tendermint package, with no length prefix. Integers are JSON
// numbers and may need all 64 bits. No field is null or left out. An "error" is
// CometBFT's message, or "" when it accepts the input.
package vectors

import "encoding/hex"

// Hex is bytes that print as hex.
type Hex []byte

// MarshalText implements encoding.TextMarshaler.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// Document is all that `witness vectors` prints.
type Document struct {
	Seed          int64          `json:"seed"`
	Merkle        []Merkle       `json:"merkle"`
	Blocks        []Block        `json:"blocks"`
	Keys          []Key          `json:"keys"`
	Votes         []Signed       `json:"votes"`
	Proposals     []Signed       `json:"proposals"`
	Signatures    []Signature    `json:"signatures"`
	ValidatorSets []ValidatorSet `json:"validator_sets"`
	Params        []Params       `json:"params"`
	Results       []Results      `json:"results"`
	MedianTimes   []MedianTime   `json:"median_times"`
	MaxDataBytes  []MaxDataBytes `json:"max_data_bytes"`
	Rotations     []Rotation     `json:"rotations"`
}

// Merkle is a tree with a proof for each leaf.
type Merkle struct {
	Leaves []Hex `json:"leaves"`
	Root   Hex   `json:"root"`
	Proofs []Hex `json:"proofs"` // crypto.Proof
}

// Block passes ValidateBasic, and all signatures in it are real.
type Block struct {
	Name           string `json:"name"`
	Block          Hex    `json:"block"`           // types.Block
	LastValidators Hex    `json:"last_validators"` // types.ValidatorSet that signed the last commit
	Hash           Hex    `json:"hash"`
	DataHash       Hex    `json:"data_hash"`
	LastCommitHash Hex    `json:"last_commit_hash"`
	EvidenceHash   Hex    `json:"evidence_hash"`
	EvidenceIDs    []Hex  `json:"evidence_ids"`    // the Hash of each piece of evidence
	EvidenceBytes  int64  `json:"evidence_bytes"`  // what counts against evidence.max_bytes
	PartSetHeader  Hex    `json:"part_set_header"` // types.PartSetHeader
	Parts          []Hex  `json:"parts"`           // types.Part
}

// Key is a key pair and its address.
type Key struct {
	Type    string `json:"type"`     // "ed25519" or "secp256k1"
	PrivKey Hex    `json:"priv_key"` // as in a key file: 64 and 32 bytes
	PubKey  Hex    `json:"pub_key"`  // crypto.PublicKey
	Address Hex    `json:"address"`
}

// Signed is a vote or a proposal. Both kinds of key sign deterministically.
type Signed struct {
	ChainID   string `json:"chain_id"`
	Key       Key    `json:"key"`
	Message   Hex    `json:"message"` // types.Vote or types.Proposal, with its signatures
	SignBytes Hex    `json:"sign_bytes"`
	Signature Hex    `json:"signature"`
	// These two are empty unless the message is a precommit with a signed extension.
	ExtensionSignBytes Hex `json:"extension_sign_bytes"`
	ExtensionSignature Hex `json:"extension_signature"`
	// The verdict of ValidateBasic: a proposal for no block has sign bytes, but is invalid.
	Error string `json:"error"`
}

// Signature is an edge case of verification.
type Signature struct {
	Name      string `json:"name"`
	PubKey    Hex    `json:"pub_key"` // crypto.PublicKey of the right length, not always a curve point
	Message   Hex    `json:"message"` // plain bytes
	Signature Hex    `json:"signature"`
	Valid     bool   `json:"valid"`
}

// ValidatorSet is a new set, so its priorities were incremented once.
type ValidatorSet struct {
	Members    []Hex `json:"members"` // abci.ValidatorUpdate, unsorted
	Set        Hex   `json:"set"`     // types.ValidatorSet
	Hash       Hex   `json:"hash"`
	TotalPower int64 `json:"total_power"`
}

// Params is an update of valid parameters, returned by FinalizeBlock at Height.
type Params struct {
	Params Hex    `json:"params"` // types.ConsensusParams
	Hash   Hex    `json:"hash"`
	Height int64  `json:"height"`
	Update Hex    `json:"update"` // types.ConsensusParams, with only some sections
	Error  string `json:"error"`
	// After an error these two repeat Params and Hash.
	Result     Hex `json:"result"` // types.ConsensusParams
	ResultHash Hex `json:"result_hash"`
}

// Results is the outcome of a block's transactions and its LastResultsHash.
type Results struct {
	Results []Hex `json:"results"` // abci.ExecTxResult, with the unhashed fields too
	Hash    Hex   `json:"hash"`
}

// MedianTime is the block time that follows from a commit with a quorum.
type MedianTime struct {
	Validators Hex   `json:"validators"`   // types.ValidatorSet
	Commit     Hex   `json:"commit"`       // types.Commit
	Median     int64 `json:"median_nanos"` // since 1970, by the rule of v0.38.27
	Legacy     int64 `json:"legacy_nanos"` // by the rule of v0.38.26, which v0.38.27 also accepts
}

// MaxDataBytes is the room for transactions in a block.
type MaxDataBytes struct {
	MaxBytes      int64 `json:"max_bytes"`
	EvidenceBytes int64 `json:"evidence_bytes"`
	Validators    int   `json:"validators"`
	Result        int64 `json:"result"` // -1 where there is no room and CometBFT panics
}

// Rotation is the life of one validator set.
type Rotation struct {
	Name    string       `json:"name"`
	Initial ValidatorSet `json:"initial"`
	Steps   []Step       `json:"steps"`
}

// Step applies Changes, which an error leaves without effect, and then makes
// one call of IncrementProposerPriority(Increment).
type Step struct {
	Changes    []Hex    `json:"changes"` // abci.ValidatorUpdate; often none
	Error      string   `json:"error"`
	Increment  int32    `json:"increment"`
	Proposer   Hex      `json:"proposer"`   // an address
	Validators []Member `json:"validators"` // in the set's order
	Hash       Hex      `json:"hash"`
}

// Member is a validator after a step.
type Member struct {
	Address  Hex   `json:"address"`
	Power    int64 `json:"power"`
	Priority int64 `json:"priority"`
}
