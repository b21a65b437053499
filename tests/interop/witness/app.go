//go:build !nodeonly

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/cometbft/cometbft/abci/example/kvstore"
	"github.com/cometbft/cometbft/abci/server"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/libs/log"
	e2e "github.com/cometbft/cometbft/test/e2e/app"
	"github.com/spf13/cobra"
)

type appOptions struct {
	kind, address, transport, dir, config string
	failAtHeight                          int64
	queryDelay                            time.Duration
	failMessage                           string
	addEvents                             bool
	snapshots                             snapshotOptions
}

const appHelp = `Serve one of CometBFT's sample applications. Prints "ready" once it listens.

--config names a JSON file with fields of the e2e application's Config:

  VoteExtensionsEnableHeight  first height with vote extensions
  VoteExtensionsUpdateHeight  height that announces it (0: InitChain; -1: leave it to genesis)
  ValidatorUpdates            {"HEIGHT": {"BASE64 KEY": POWER}}, with powers up to 255
  KeyType                     of those keys: ed25519 (default) or secp256k1
  PersistInterval             heights between writes of the state (default 1)
  SnapshotInterval            heights between snapshots (default 100)
  RetainBlocks                blocks that the node should keep (default all)
  PrepareProposalDelay, ProcessProposalDelay, CheckTxDelay, FinalizeBlockDelay,
  VoteExtensionDelay          in nanoseconds`

func init() {
	var o appOptions
	command := &cobra.Command{
		Use:   "app",
		Short: "Serve a sample application over ABCI",
		Long:  appHelp,
		RunE:  func(*cobra.Command, []string) error { return o.serve() },
	}
	flags := command.Flags()
	flags.StringVar(&o.kind, "kind", "kvstore", "kvstore, e2e, provable or noop")
	flags.StringVar(&o.address, "address", "tcp://127.0.0.1:26658", "tcp:// or unix:// address")
	flags.StringVar(&o.transport, "transport", "socket", "socket or grpc")
	flags.StringVar(&o.dir, "dir", "", "state directory; without it, kvstore runs in memory")
	flags.StringVar(&o.config, "config", "", "JSON settings of the e2e application")
	flags.Int64Var(&o.failAtHeight, "fail-at-height", 0, "fail every FinalizeBlock of this height")
	flags.StringVar(&o.failMessage, "fail-message", "this block always fails", "the error to fail with")
	flags.DurationVar(&o.queryDelay, "query-delay", 0, "make every Query take this long")
	flags.BoolVar(&o.addEvents, "add-events", false, "add indexed events to every block and transaction")
	o.snapshots.register(command)
	addHomeless(command)
}

func (o appOptions) serve() error {
	app, err := o.application()
	if err != nil {
		return err
	}
	if o.failAtHeight > 0 {
		app = failing{app, o.failAtHeight, errors.New(o.failMessage)}
	}
	if o.queryDelay > 0 {
		app = slow{app, o.queryDelay}
	}
	if o.addEvents {
		app = eventful{app}
	}
	app = chunked{app, o.snapshots}
	removeStaleSocket(o.address)
	service, err := server.NewServer(o.address, o.transport, app)
	if err != nil {
		return err
	}
	service.SetLogger(log.NewTMLogger(log.NewSyncWriter(os.Stdout)))
	stopped, release := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer release()
	if err := service.Start(); err != nil {
		return err
	}
	fmt.Println("ready")
	<-stopped.Done()
	return service.Stop()
}

func (o appOptions) application() (abci.Application, error) {
	switch {
	case o.kind == "e2e":
		return o.e2eApplication()
	case o.config != "":
		return nil, errors.New("--config needs --kind e2e")
	case o.kind == "provable":
		return newProvable(), nil
	case o.kind == "noop":
		return abci.NewBaseApplication(), nil
	case o.kind == "kvstore" && o.dir == "":
		return kvstore.NewInMemoryApplication(), nil
	case o.kind == "kvstore":
		return kvstore.NewPersistentApplication(o.dir), nil
	}
	return nil, fmt.Errorf("unknown --kind %q: use kvstore, e2e, provable or noop", o.kind)
}

func (o appOptions) e2eApplication() (abci.Application, error) {
	if o.dir == "" {
		return nil, errors.New("--kind e2e needs --dir")
	}
	config := e2e.DefaultConfig(o.dir)
	if o.config != "" {
		file, err := os.Open(o.config)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		decoder := json.NewDecoder(file)
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(config); err != nil {
			return nil, fmt.Errorf("%s: %w", o.config, err)
		}
	}
	if err := os.MkdirAll(config.Dir, 0o755); err != nil {
		return nil, err
	}
	return e2e.NewApplication(config)
}

// removeStaleSocket frees a Unix address that a killed application left behind.
func removeStaleSocket(address string) {
	path, isUnix := strings.CutPrefix(address, "unix://")
	if !isUnix {
		return
	}
	if info, err := os.Lstat(path); err != nil || info.Mode()&os.ModeSocket == 0 {
		return
	}
	connection, err := net.Dial("unix", path)
	if err == nil {
		connection.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		os.Remove(path) // on failure, listening reports the address as taken
	}
}

// slow is an application whose queries take long.
type slow struct {
	abci.Application
	delay time.Duration
}

func (s slow) Query(ctx context.Context, request *abci.RequestQuery) (*abci.ResponseQuery, error) {
	time.Sleep(s.delay)
	return s.Application.Query(ctx, request)
}

// failing is an application that cannot execute one block.
type failing struct {
	abci.Application
	height int64
	err    error
}

func (f failing) FinalizeBlock(ctx context.Context, request *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	if request.Height == f.height {
		return nil, f.err
	}
	return f.Application.FinalizeBlock(ctx, request)
}
