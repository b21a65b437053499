//go:build !nodeonly

package main

import "github.com/cometbft/cometbft/cmd/cometbft/commands"

func init() {
	commands.RootCmd.AddCommand(commands.ReIndexEventCmd, commands.RollbackStateCmd, commands.InspectCmd)
}
