//go:build !nodeonly

package main

import (
	"encoding/json"
	"os"

	"github.com/spf13/cobra"

	"troupe/witness/vectors"
)

func init() {
	var seed int64
	command := &cobra.Command{
		Use:   "vectors",
		Short: "Print CometBFT's answers for seeded random inputs, as JSON",
		RunE: func(*cobra.Command, []string) error {
			return json.NewEncoder(os.Stdout).Encode(vectors.Generate(seed))
		},
	}
	command.Flags().Int64Var(&seed, "seed", 1, "the same seed gives the same document")
	addHomeless(command)
}
