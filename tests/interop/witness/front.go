package main

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"

	"github.com/spf13/cobra"
)

func init() {
	var listen, node string
	command := &cobra.Command{
		Use:   "front",
		Short: `Serve a node's RPC at /moved/ to the user "me" with the password "p@ss". Prints "ready" once it listens`,
		RunE:  func(*cobra.Command, []string) error { return serveFront(listen, node) },
	}
	command.Flags().StringVar(&listen, "listen", "", "HOST:PORT")
	command.Flags().StringVar(&node, "node", "", "http://HOST:PORT")
	addHomeless(command)
}

// serveFront is as strict as the reverse proxies in front of public nodes.
func serveFront(listen, node string) error {
	target, err := url.Parse(node)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", listen)
	if err != nil {
		return err
	}
	proxy := http.StripPrefix("/rpc", httputil.NewSingleHostReverseProxy(target))
	fmt.Println("ready")
	return http.Serve(listener, http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		user, password, _ := in.BasicAuth()
		switch {
		case in.UserAgent() == "" || user != "me" || password != "p@ss":
			out.WriteHeader(http.StatusForbidden)
		case in.URL.Path == "/moved/":
			http.Redirect(out, in, "/rpc/", http.StatusPermanentRedirect)
		case in.URL.Path == "/rpc/":
			proxy.ServeHTTP(out, in)
		default:
			http.NotFound(out, in)
		}
	}))
}
