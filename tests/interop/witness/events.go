//go:build !nodeonly

package main

import (
	"context"
	"strconv"

	abci "github.com/cometbft/cometbft/abci/types"
)

// eventful is an application whose blocks and transactions each have two transfer events.
type eventful struct {
	abci.Application
}

func transfers(height int64) []abci.Event {
	transfer := func(to string, amount int64) abci.Event {
		return abci.Event{Type: "transfer", Attributes: []abci.EventAttribute{
			{Key: "to", Value: to, Index: true},
			{Key: "amount", Value: strconv.FormatInt(amount, 10), Index: true},
			{Key: "memo", Value: "unindexed"},
		}}
	}
	return []abci.Event{transfer("ann", height), transfer("ibc/b\x00é", 1000+height)}
}

func (e eventful) FinalizeBlock(ctx context.Context, request *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	response, err := e.Application.FinalizeBlock(ctx, request)
	if err != nil {
		return nil, err
	}
	response.Events = append(response.Events, transfers(request.Height)...)
	for _, result := range response.TxResults {
		result.Events = append(result.Events, transfers(request.Height)...)
	}
	return response, nil
}
