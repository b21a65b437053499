//go:build latest

package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net"
	"os"

	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/bls12381"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/crypto/mldsa65"
	"github.com/cometbft/cometbft/crypto/secp256k1eth"
	"github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/lp2p"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/spf13/cobra"
)

func init() {
	var keyType, keyFile, stateFile, address, chainID, identity, nodeKeyFile string
	newKey := &cobra.Command{Use: "new-key", Short: "Write a validator key of one of the later types", Run: func(*cobra.Command, []string) {
		privval.NewFilePV(generateKey(keyType), keyFile, stateFile).Save()
	}}
	newKey.Flags().StringVar(&keyType, "type", "", "bls12_381, ml_dsa_65 or secp256k1eth")

	signer := &cobra.Command{Use: "noise-signer", Short: "Print its peer id and the node's, then dial a node by Noise and sign for it", Run: func(*cobra.Command, []string) {
		signByNoise(address, chainID, identity, orExit(p2p.LoadNodeKey(nodeKeyFile)), privval.LoadFilePV(keyFile, stateFile))
	}}
	signer.Flags().StringVar(&address, "address", "", "the node's host:port")
	signer.Flags().StringVar(&chainID, "chain-id", "", "the chain to sign for")
	signer.Flags().StringVar(&identity, "identity", "", "any text, from which the signer's identity is derived")
	signer.Flags().StringVar(&nodeKeyFile, "node-key", "", "the node_key.json of the one node to trust")
	compare := &cobra.Command{Use: "compare-signature", Short: "Say whether the last signature verifies, and is the one that CometBFT makes", Run: func(*cobra.Command, []string) {
		validator := privval.LoadFilePV(keyFile, stateFile)
		key, last := validator.Key, validator.LastSignState
		fmt.Println(key.PubKey.VerifySignature(last.SignBytes, last.Signature), bytes.Equal(orExit(key.PrivKey.Sign(last.SignBytes)), last.Signature))
	}}
	for _, command := range []*cobra.Command{newKey, signer, compare} {
		command.Flags().StringVar(&keyFile, "key", "", "a priv_validator_key.json")
		command.Flags().StringVar(&stateFile, "state", "", "a priv_validator_state.json")
		addHomeless(command)
	}
}

func generateKey(keyType string) crypto.PrivKey {
	switch keyType {
	case bls12381.KeyType:
		return orExit(bls12381.GenPrivKey())
	case mldsa65.KeyType:
		return orExit(mldsa65.GenPrivKey())
	default:
		return secp256k1eth.GenPrivKey()
	}
}

func signByNoise(address, chainID, identity string, node *p2p.NodeKey, validator *privval.FilePV) {
	own := orExit(lp2p.PrivateKeyFromCosmosKey(ed25519.GenPrivKeyFromSecret([]byte(identity))))
	trusted := orExit(peer.IDFromPrivateKey(orExit(lp2p.PrivateKeyFromCosmosKey(node.PrivKey))))
	fmt.Println(orExit(peer.IDFromPrivateKey(own)), trusted)
	transport := orExit(noise.New(noise.ID, own, nil))
	dial := func() (net.Conn, error) {
		plain, err := net.Dial("tcp", address)
		if err != nil {
			return nil, err
		}
		return transport.SecureOutbound(context.Background(), plain, trusted)
	}
	endpoint := privval.NewSignerDialerEndpoint(log.NewNopLogger(), dial, privval.SignerDialerEndpointConnRetries(math.MaxInt32))
	orExit(0, privval.NewSignerServer(endpoint, chainID, validator).Start())
	select {}
}

func orExit[T any](value T, err error) T {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	return value
}
