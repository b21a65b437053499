//go:build !nodeonly

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"

	"github.com/cometbft/cometbft/crypto/tmhash"
	cmtjson "github.com/cometbft/cometbft/libs/json"
	"github.com/cometbft/cometbft/privval"
	client "github.com/cometbft/cometbft/rpc/client/http"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	"github.com/cometbft/cometbft/types"
	"github.com/spf13/cobra"
)

// liar is a node's RPC with one forged block, or with text replaced in its answers.
type liar struct {
	listen, node, attack string
	height               int64
	homes, replacements  []string
	forged               json.RawMessage
}

func init() {
	var l liar
	command := &cobra.Command{
		Use:   "liar",
		Short: `Pass on a node's JSON-RPC, with lies. Prints "ready" once it listens`,
		RunE:  func(*cobra.Command, []string) error { return l.serve() },
	}
	flags := command.Flags()
	flags.StringVar(&l.listen, "listen", "", "HOST:PORT")
	flags.StringVar(&l.node, "node", "", "http://HOST:PORT")
	flags.StringVar(&l.attack, "attack", "", "lunatic, equivocation or amnesia")
	flags.Int64Var(&l.height, "height", 0, "the block to forge")
	flags.StringArrayVar(&l.homes, "signer", nil, "the home of a validator that signs the forgery")
	flags.StringSliceVar(&l.replacements, "replace", nil, "OLD,NEW in every answer")
	addHomeless(command)
}

func (l *liar) serve() error {
	if l.attack != "" {
		if err := l.forge(); err != nil {
			return err
		}
	}
	listener, err := net.Listen("tcp", l.listen)
	if err != nil {
		return err
	}
	fmt.Println("ready")
	return http.Serve(listener, l)
}

// forge changes the real header. The validators that are no signers keep their signatures for the real one.
func (l *liar) forge() error {
	node, err := client.New(l.node, "/websocket")
	if err != nil {
		return err
	}
	answer, err := node.Commit(context.Background(), &l.height)
	if err != nil {
		return err
	}
	header, commit := answer.Header, answer.Commit
	switch l.attack {
	case "lunatic":
		header.AppHash = tmhash.Sum([]byte("forged"))
	case "amnesia":
		commit.Round++
		fallthrough
	case "equivocation":
		header.DataHash = tmhash.Sum([]byte("forged"))
	default:
		return fmt.Errorf("unknown --attack %q", l.attack)
	}
	commit.BlockID.Hash = header.Hash()
	for _, home := range l.homes {
		key := privval.LoadFilePVEmptyState(home+"/config/priv_validator_key.json", "").Key
		for slot := range commit.Signatures {
			if sig := &commit.Signatures[slot]; bytes.Equal(sig.ValidatorAddress, key.Address) {
				if sig.Signature, err = key.PrivKey.Sign(commit.VoteSignBytes(header.ChainID, int32(slot))); err != nil {
					return err
				}
			}
		}
	}
	l.forged, err = cmtjson.Marshal(coretypes.NewResultCommit(header, commit, true))
	return err
}

func (l *liar) ServeHTTP(out http.ResponseWriter, in *http.Request) {
	// CometBFT's light client does not start without a WebSocket.
	if node, err := url.Parse(l.node); err == nil && in.URL.Path == "/websocket" {
		httputil.NewSingleHostReverseProxy(node).ServeHTTP(out, in)
		return
	}
	answer, err := l.answer(in.Body)
	if err != nil {
		http.Error(out, err.Error(), http.StatusBadGateway)
		return
	}
	out.Header().Set("Content-Type", "application/json")
	_, _ = strings.NewReplacer(l.replacements...).WriteString(out, string(answer))
}

func (l *liar) answer(in io.Reader) ([]byte, error) {
	body, err := io.ReadAll(in)
	if err != nil {
		return nil, err
	}
	var request struct {
		ID     json.RawMessage
		Method string
		Params struct {
			Height   string
			Evidence json.RawMessage
		}
	}
	if err := json.Unmarshal(body, &request); err != nil {
		return nil, err
	}
	reply := func(result any) ([]byte, error) {
		return json.Marshal(map[string]any{"jsonrpc": "2.0", "id": request.ID, "result": result})
	}
	switch {
	case request.Method == "commit" && request.Params.Height == fmt.Sprint(l.height):
		return reply(l.forged)
	case request.Method == "broadcast_evidence":
		var evidence types.Evidence
		if err := cmtjson.Unmarshal(request.Params.Evidence, &evidence); err != nil {
			return nil, err
		}
		fmt.Println("evidence with the fault", evidence.ValidateBasic())
		return reply(coretypes.ResultBroadcastEvidence{Hash: evidence.Hash()})
	}
	response, err := http.Post(l.node, "application/json", bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}
