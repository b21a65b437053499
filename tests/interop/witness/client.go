//go:build !nodeonly

package main

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/cometbft/cometbft/rpc/client/http"
	"github.com/cometbft/cometbft/types"
	"github.com/spf13/cobra"
)

func init() {
	var address string
	command := &cobra.Command{
		Use:   "client",
		Short: "Check a node that runs kvstore, with CometBFT's HTTP client",
		RunE:  func(*cobra.Command, []string) error { return checkNode(address) },
	}
	command.Flags().StringVar(&address, "address", "", "the node's RPC address")
	addHomeless(command)
}

func checkNode(address string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	client, err := http.New(address, "/websocket")
	if err != nil {
		return err
	}
	if err := client.Start(); err != nil {
		return err
	}
	status, err := client.Status(ctx)
	if err != nil || !strings.HasPrefix(status.NodeInfo.Version, "0.38.") {
		return fmt.Errorf("status: %v, %v", status, err)
	}

	events, err := client.Subscribe(ctx, "", "tm.event='Tx' AND app.key='go'", 10)
	if err != nil {
		return err
	}
	// Subscribe does not wait for its answer. An event of a later subscription shows that it holds.
	blocks, err := client.Subscribe(ctx, "", "tm.event='NewBlock'", 1000)
	if err != nil {
		return err
	}
	select {
	case event := <-blocks:
		if err := event.Data.(types.EventDataNewBlock).Block.ValidateBasic(); err != nil {
			return err
		}
	case <-ctx.Done():
		return fmt.Errorf("no block event: %w", ctx.Err())
	}

	tx := types.Tx("go=gopher")
	sent, err := client.BroadcastTxCommit(ctx, tx)
	if err != nil || sent.CheckTx.IsErr() || sent.TxResult.IsErr() {
		return fmt.Errorf("broadcast: %v, %v", sent, err)
	}
	select {
	case event := <-events:
		if data := event.Data.(types.EventDataTx); data.Height != sent.Height || !bytes.Equal(data.Tx, tx) {
			return fmt.Errorf("the event of another transaction: %v", data)
		}
	case <-ctx.Done():
		return fmt.Errorf("no transaction event: %w", ctx.Err())
	}
	return checkCommitted(ctx, client, sent.Height)
}

func checkCommitted(ctx context.Context, client *http.HTTP, height int64) error {
	answer, err := client.ABCIQuery(ctx, "", []byte("go"))
	if err != nil || string(answer.Response.Value) != "gopher" {
		return fmt.Errorf("query: %v, %v", answer, err)
	}
	found, err := client.TxSearch(ctx, "app.key='go'", true, nil, nil, "asc")
	if err != nil || len(found.Txs) != 1 || found.Txs[0].Height != height {
		return fmt.Errorf("search: %v, %v", found, err)
	}
	block, err := client.Block(ctx, &height)
	if err != nil {
		return err
	}
	return found.Txs[0].Proof.Validate(block.Block.DataHash)
}
