//go:build !unix

package main

import "os"

func notifyRestart(chan<- os.Signal) {}
