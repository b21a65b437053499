//go:build !nodeonly

package main

import (
	"fmt"
	"math"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/libs/log"
	cmtnet "github.com/cometbft/cometbft/libs/net"
	"github.com/cometbft/cometbft/privval"
	"github.com/spf13/cobra"
)

func init() {
	var address, chainID, keyFile, stateFile string
	command := &cobra.Command{
		Use:   "signer",
		Short: "Dial a node and sign for it, with CometBFT's signer server",
		RunE: func(*cobra.Command, []string) error {
			return sign(address, chainID, privval.LoadFilePV(keyFile, stateFile))
		},
	}
	flags := command.Flags()
	flags.StringVar(&address, "address", "", "the node's priv_validator_laddr")
	flags.StringVar(&chainID, "chain-id", "", "the chain to sign for")
	flags.StringVar(&keyFile, "key", "", "a priv_validator_key.json")
	flags.StringVar(&stateFile, "state", "", "a priv_validator_state.json")
	addHomeless(command)
}

func sign(address, chainID string, validator *privval.FilePV) error {
	protocol, target := cmtnet.ProtocolAndAddress(address)
	dial := privval.DialUnixFn(target)
	if protocol == "tcp" {
		dial = privval.DialTCPFn(target, 3*time.Second, ed25519.GenPrivKey())
	}
	endpoint := privval.NewSignerDialerEndpoint(log.NewTMLogger(os.Stdout), dial,
		privval.SignerDialerEndpointConnRetries(math.MaxInt32))
	if err := privval.NewSignerServer(endpoint, chainID, validator).Start(); err != nil {
		return fmt.Errorf("start the signer: %w", err)
	}
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGINT, syscall.SIGTERM)
	<-stop
	return nil
}
