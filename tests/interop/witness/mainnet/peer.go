package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/libs/protoio"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/p2p/conn"
	"github.com/cometbft/cometbft/proto/tendermint/blocksync"
	consensus "github.com/cometbft/cometbft/proto/tendermint/consensus"
	p2pproto "github.com/cometbft/cometbft/proto/tendermint/p2p"
	"github.com/cometbft/cometbft/version"
)

// CometBFT's defaults from v0.39 on.
const (
	defaultRate  = 5_120_000
	defaultFlush = 10 * time.Millisecond
)

var priorities = map[byte]int{
	stateChannel: 6, dataChannel: 10, voteChannel: 7, voteBitsChannel: 1, mempoolChannel: 5,
	evidenceChannel: 6, blockChannel: 5, snapshotChannel: 5, chunkChannel: 3,
}

// countedConn counts the bytes that the node sends, as they are on the wire.
type countedConn struct {
	net.Conn
	count *atomic.Int64
}

func (c countedConn) Read(into []byte) (int, error) {
	count, err := c.Conn.Read(into)
	c.count.Add(int64(count))
	return count, err
}

// shakeHands makes a connection that the node may still refuse.
func shakeHands(socket net.Conn, key crypto.PrivKey, channels []byte) (*conn.SecretConnection, error) {
	secret, err := conn.MakeSecretConnection(socket, key)
	if err != nil {
		return nil, err
	}
	info := p2p.DefaultNodeInfo{
		ProtocolVersion: p2p.NewProtocolVersion(version.P2PProtocol, version.BlockProtocol, 0),
		DefaultNodeID:   p2p.PubKeyToID(key.PubKey()), ListenAddr: "127.0.0.1:1", Network: chainID,
		Version: version.TMCoreSemVer, Channels: channels, Moniker: "played",
	}
	if _, err := protoio.NewDelimitedWriter(secret).WriteMsg(info.ToProto()); err != nil {
		return nil, err
	}
	_, err = protoio.NewDelimitedReader(secret, p2p.MaxNodeInfoSize()).ReadMsg(&p2pproto.DefaultNodeInfo{})
	return secret, err
}

// moment is the first time that something happened, in nanoseconds, or 0.
type moment struct{ atomic.Int64 }

func (m *moment) note() {
	m.CompareAndSwap(0, time.Now().UnixNano())
}

type watch struct {
	mark []byte
	left *moment
}

// watchedConn notes when some bytes leave, so that no delay of the sender's counts as the node's.
type watchedConn struct {
	net.Conn
	lock    sync.Mutex
	watches []watch
	// Writing waits while this is held.
	gate sync.Mutex
}

func (w *watchedConn) Write(plain []byte) (int, error) {
	w.gate.Lock()
	defer w.gate.Unlock()
	w.lock.Lock()
	open := w.watches[:0]
	for _, watch := range w.watches {
		if bytes.Contains(plain, watch.mark) {
			watch.left.note()
		} else if watch.left.Load() == 0 {
			open = append(open, watch)
		}
	}
	w.watches = open
	w.lock.Unlock()
	return w.Conn.Write(plain)
}

// peer is an honest peer of the node.
type peer struct {
	wire       *watchedConn
	connection *conn.MConnection
	// The height that the node last told it.
	nodeHeight atomic.Int64
}

// connect ends the program if the node ever drops the peer.
func connect(address string, readRate int64, received *atomic.Int64, hear func(message)) *peer {
	var channels []byte
	var descriptors []*conn.ChannelDescriptor
	for id, priority := range priorities {
		channels = append(channels, id)
		descriptors = append(descriptors, &conn.ChannelDescriptor{ID: id, Priority: priority, SendQueueCapacity: 16_384})
	}
	var socket net.Conn
	waitFor("the node to listen", func() bool {
		socket, _ = net.Dial("tcp", address)
		return socket != nil
	})
	p := &peer{wire: &watchedConn{Conn: must(shakeHands(countedConn{socket, received}, ed25519.GenPrivKey(), channels))}}
	config := conn.DefaultMConnConfig()
	config.SendRate, config.RecvRate, config.FlushThrottle = defaultRate, readRate, defaultFlush
	p.connection = conn.NewMConnectionWithConfig(p.wire, descriptors, func(channel byte, bytes []byte) {
		p.keepUp(message{channel, bytes})
		hear(message{channel, bytes})
	}, func(why any) { check(fmt.Errorf("the node dropped an honest peer: %v", why)) }, config)
	p.connection.SetLogger(log.NewNopLogger())
	check(p.connection.Start())
	p.send(encode(blockChannel, &blocksync.StatusResponse{}))
	return p
}

// keepUp notes the node's height. It leaves every other message undecoded, to spare the cores.
func (p *peer) keepUp(m message) {
	const firstField = 0x0a
	var news consensus.Message
	if m.channel == stateChannel && m.bytes[0] == firstField {
		check(news.Unmarshal(m.bytes))
		p.nodeHeight.Store(news.GetNewRoundStep().Height)
	}
}

func (p *peer) send(m message) {
	if !p.connection.Send(m.channel, m.bytes) {
		check(errors.New("the node has stopped reading an honest peer"))
	}
}

// watchFor notes in left when mark is next written.
func (p *peer) watchFor(mark []byte, left *moment) {
	p.wire.lock.Lock()
	defer p.wire.lock.Unlock()
	p.wire.watches = append(p.wire.watches, watch{mark, left})
}
