// Verdicts makes odd genesis files, updates, blocks, commits and evidence from a seed, and prints each with
// what CometBFT's own code makes of it, one JSON object a line. It builds against any release:
//
//	go build -modfile releases/v0.38.0.mod ./verdicts
package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand"
	"os"
)

// Case is one line. Those after a "genesis" are about its chain.
type Case struct {
	// "genesis", "block" (a candidate), "results" (a candidate answer to Block) or "advance" (the chain's own).
	Kind string `json:"kind"`
	// The oddities that went into it.
	Oddities []string `json:"oddities"`
	Genesis  string   `json:"genesis,omitempty"`
	// An ABCI Response to InitChain.
	Init    []byte `json:"init,omitempty"`
	Block   []byte `json:"block,omitempty"`
	Results []byte `json:"results,omitempty"`
	Commit  []byte `json:"commit,omitempty"`
	// Why CometBFT refuses it, or else the state that follows.
	Refusal string `json:"refusal"`
	State   string `json:"state"`
}

type generator struct {
	*rand.Rand
	out      *json.Encoder
	oddities []string
}

// odd runs one of the ways, and notes its name for the next case.
func (g *generator) odd(ways []way) {
	chosen := pick(g, ways...)
	g.oddities = append(g.oddities, chosen.name)
	chosen.apply()
}

type way struct {
	name  string
	apply func()
}

func (g *generator) emit(c Case, err error) {
	c.Oddities, g.oddities = append([]string{}, g.oddities...), nil
	if err != nil {
		c.Refusal = fmt.Sprintf("refused: %.200s", err)
	}
	check(g.out.Encode(c))
}

func (g *generator) oneIn(n int) bool { return g.Intn(n) == 0 }

func (g *generator) bytes(n int) []byte {
	random := make([]byte, n)
	g.Read(random)
	return random
}

func pick[T any](g *generator, choices ...T) T { return choices[g.Intn(len(choices))] }

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// first takes a result that only later releases pair with an error.
func first[T any](value T, _ ...error) T { return value }

// try counts a panic as a refusal, since it ends a node too.
func try(run func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return run()
}

func main() {
	seed := flag.Int64("seed", 1, "decides every case")
	files := flag.Int("files", 1000, "how many odd genesis files to make")
	chains := flag.Int("chains", 30, "how many chains to grow")
	flag.Parse()
	out := bufio.NewWriter(os.Stdout)
	g := &generator{Rand: rand.New(rand.NewSource(*seed)), out: json.NewEncoder(out)}
	for range *files {
		g.oddGenesis()
	}
	for range *chains {
		g.grow()
	}
	check(out.Flush())
}
