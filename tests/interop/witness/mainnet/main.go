// Mainnet plays all but one of a large network's validators, behind many of CometBFT's own connections to one
// real node, and measures what each height costs that node.
//
// "mainnet -home HOME" writes the genesis file into the node's home. With -node and -pid as well, it plays
// against that node once it has started, and prints one line of JSON for each height.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

type options struct {
	home, node, floods                     string
	pid, validators, peers, heights        int
	blockBytes, extensionBytes, slow, each int
	absent, lateBlock, hurried             int
	mempool, stragglers                    bool
	pause                                  time.Duration
}

func main() {
	var o options
	flag.StringVar(&o.home, "home", "", "the node's home")
	flag.StringVar(&o.node, "node", "", "HOST:PORT at which the node takes peers")
	flag.IntVar(&o.pid, "pid", 0, "the node's process")
	flag.IntVar(&o.validators, "validators", 150, "validators, with the node")
	flag.IntVar(&o.peers, "peers", 50, "honest peers")
	flag.IntVar(&o.heights, "heights", 30, "heights to play")
	flag.IntVar(&o.blockBytes, "block-bytes", 200_000, "transactions in each block")
	flag.IntVar(&o.extensionBytes, "extension-bytes", 0, "the size of vote extensions; 0 turns them off")
	flag.IntVar(&o.slow, "slow-peers", 0, "further peers that read 50 KB a second")
	flag.StringVar(&o.floods, "floods", "", "kinds of flood, separated by commas: "+strings.Join(floodKinds(), ", "))
	flag.IntVar(&o.each, "flooders", 10, "further peers for each kind of flood")
	flag.BoolVar(&o.mempool, "mempool", false, "gossip each block's transactions before it is proposed")
	flag.BoolVar(&o.stragglers, "stragglers", false, "add an honest peer that bursts after a pause, and one that is far behind")
	flag.IntVar(&o.absent, "absent", 0, "played validators that never vote")
	flag.IntVar(&o.lateBlock, "late-block", 0, "the height whose block the node gets only a second after the decision")
	flag.IntVar(&o.hurried, "hurried", 0, "further heights, after the first 20, that go by without pauses")
	flag.DurationVar(&o.pause, "pause", 600*time.Millisecond, "the time from a commit to the next proposal")
	flag.Parse()
	if o.node == "" {
		writeGenesis(o)
		return
	}
	network := join(o)
	for played := range o.heights {
		if played == heightsBeforeHurry {
			for range o.hurried {
				network.hurryHeight()
			}
		}
		check(json.NewEncoder(os.Stdout).Encode(network.playHeight()))
	}
	network.finish()
}

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "mainnet:", err)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// waitFor ends the program if the node does not get there.
func waitFor(what string, isMet func() bool) {
	for start := time.Now(); !isMet(); time.Sleep(time.Millisecond) {
		if time.Since(start) > time.Minute {
			check(fmt.Errorf("waited a minute for %s", what))
		}
	}
}

// usage gives a process's processor time so far, in milliseconds, and its resident memory in megabytes.
func usage(pid int) (float64, float64) {
	stat := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))))
	fields := strings.Fields(stat[strings.LastIndex(stat, ")")+1:])
	field := func(place int) float64 { return must(strconv.ParseFloat(fields[place], 64)) }
	return (field(11) + field(12)) * 10, field(21) * float64(os.Getpagesize()) / 1e6
}
