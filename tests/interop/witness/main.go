// Witness is the outside party of Troupe's interoperability tests. It depends
// on CometBFT as any Go application would, and offers that module's node, its
// sample applications, and test vectors computed by its functions.
//
// With the build tag "nodeonly" it holds only the node, and builds against the
// other CometBFT releases that have a mod file in releases/:
//
//	go build -tags nodeonly -modfile releases/v0.40.0.mod
//
// The tag "latest" adds what only the newest of them can build.
package main

import (
	"os"

	"github.com/cometbft/cometbft/cmd/cometbft/commands"
	"github.com/cometbft/cometbft/libs/cli"
	"github.com/cometbft/cometbft/node"
	"github.com/spf13/cobra"
)

func main() {
	root := commands.RootCmd
	root.Use = "witness"
	root.AddCommand(
		commands.InitFilesCmd,
		commands.NewRunNodeCmd(node.DefaultNewNode), // "start", also named "node"
		commands.LightCmd,
		commands.ShowNodeIDCmd,
		commands.ShowValidatorCmd,
	)
	// The default home is not ~/.cometbft, which may belong to a real node.
	if cli.PrepareBaseCmd(root, "CMT", ".witness").Execute() != nil {
		os.Exit(1)
	}
}

// addHomeless registers a command that neither reads nor creates a node's home.
func addHomeless(command *cobra.Command) {
	command.Args = cobra.NoArgs
	command.PersistentPreRun = func(*cobra.Command, []string) {}
	commands.RootCmd.AddCommand(command)
}
