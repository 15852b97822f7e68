package main

import (
	"log"
	"os"

	"github.com/coredns/caddy"
	_ "github.com/coredns/coredns/core/dnsserver"
	_ "github.com/coredns/coredns/plugin/bind"
	_ "github.com/coredns/coredns/plugin/cache"
	_ "github.com/coredns/coredns/plugin/errors"
	_ "github.com/coredns/coredns/plugin/kubernetes"
)

// serveDNS runs CoreDNS on the Corefile that the first argument names.
// The forward plugin is not linked in, so no query can leave the cluster.
func serveDNS() {
	corefile, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	instance, err := caddy.Start(caddy.CaddyfileInput{Contents: corefile, Filepath: os.Args[1], ServerTypeName: "dns"})
	if err != nil {
		log.Fatal(err)
	}
	instance.Wait()
}
