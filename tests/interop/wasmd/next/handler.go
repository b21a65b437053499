//go:build ignore

// Built together with wasmd's own main package, this makes a release that knows one more upgrade.
package main

import (
	"github.com/CosmWasm/wasmd/app"
	"github.com/CosmWasm/wasmd/app/upgrades/noop"
)

func init() {
	app.Upgrades = append(app.Upgrades, noop.NewUpgrade("Next"))
}
