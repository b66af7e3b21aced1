package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// This file has what the subcommands that ask about a network share.

const inputHelp = `INPUT is a pcap or pcapng file, a saved "ospf3 show database --json", FRR's "show ipv6 ospf6 database dump",
or - for standard input. A router is named by its Router ID or its hostname.`

// addFailFlag adds --fail. Its usage ends before the thing that fails.
func addFailFlag(cmd *cobra.Command, faults *[]string, usage string) {
	cmd.Flags().Func("fail", usage+" a router, or of all links between two: `ID[-ID]`; can be repeated", func(text string) error {
		if text == "" || strings.HasPrefix(text, "-") || strings.HasSuffix(text, "-") {
			return errors.New("it takes a router, or two with a hyphen between them")
		}
		*faults = append(*faults, text)
		return nil
	})
}

// whatIf returns the topology after the faults of --fail, if there are any.
func whatIf(n input.Network, texts []string) (*topology.Topology, error) {
	if texts == nil {
		return n.Topology, nil
	}
	var faults []topology.Fault
	for _, text := range texts {
		fault, err := parseFault(n, text)
		if err != nil {
			return nil, err
		}
		faults = append(faults, fault)
	}
	return n.WhatIf(faults...)
}

func parseFault(n input.Network, text string) (topology.Fault, error) {
	if n.Has(text) || !strings.Contains(text, "-") {
		id, err := n.RouterID(text)
		return topology.RouterDown(id), err
	}
	a, b, err := n.Pair(text)
	return topology.LinksDown(a, b), err
}
