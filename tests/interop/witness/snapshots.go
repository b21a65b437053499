//go:build !nodeonly

package main

import (
	"context"
	"fmt"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/spf13/cobra"
)

// snapshotOptions bend the snapshots of the e2e application, whose state must fit in one of its chunks.
type snapshotOptions struct {
	chunks, stallLoading, stallApplied uint32
}

func (o *snapshotOptions) register(command *cobra.Command) {
	flags := command.Flags()
	flags.Uint32Var(&o.chunks, "chunks", 0, "serve each snapshot in this many chunks")
	flags.Uint32Var(&o.stallLoading, "stall-loading", 0, `print "stalled" and hang when asked for this chunk`)
	flags.Uint32Var(&o.stallApplied, "stall-applied", 0, `print "stalled" and hang once this chunk is applied`)
}

// chunked also prints the sender of each chunk that it applies.
type chunked struct {
	abci.Application
	snapshotOptions
}

func stallAt(chosen, index uint32) {
	if chosen > 0 && chosen == index {
		fmt.Println("stalled")
		select {}
	}
}

func (c chunked) ListSnapshots(ctx context.Context, request *abci.RequestListSnapshots) (*abci.ResponseListSnapshots, error) {
	response, err := c.Application.ListSnapshots(ctx, request)
	if err != nil || c.chunks == 0 {
		return response, err
	}
	for place, snapshot := range response.Snapshots {
		split := *snapshot
		split.Chunks = c.chunks
		response.Snapshots[place] = &split
	}
	return response, nil
}

func (c chunked) LoadSnapshotChunk(ctx context.Context, request *abci.RequestLoadSnapshotChunk) (*abci.ResponseLoadSnapshotChunk, error) {
	stallAt(c.stallLoading, request.Chunk)
	if c.chunks == 0 {
		return c.Application.LoadSnapshotChunk(ctx, request)
	}
	whole, err := c.Application.LoadSnapshotChunk(ctx, &abci.RequestLoadSnapshotChunk{Height: request.Height, Format: request.Format})
	if err != nil {
		return nil, err
	}
	border := func(index uint32) int { return len(whole.Chunk) * int(index) / int(c.chunks) }
	return &abci.ResponseLoadSnapshotChunk{Chunk: whole.Chunk[border(request.Chunk):border(request.Chunk+1)]}, nil
}

func (c chunked) ApplySnapshotChunk(ctx context.Context, request *abci.RequestApplySnapshotChunk) (*abci.ResponseApplySnapshotChunk, error) {
	response, err := c.Application.ApplySnapshotChunk(ctx, request)
	fmt.Printf("chunk %d from %s\n", request.Index, request.Sender)
	stallAt(c.stallApplied, request.Index)
	return response, err
}
