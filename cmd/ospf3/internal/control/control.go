// Package control is the protocol between a running router and the subcommands that talk to it, over a Unix socket.
//
// The protocol is private to ospf3. The client sends one line: the request's name, "text" or "json", and its arguments, if
// any, as a URL query. The router answers "ok" or an error on one line, then the output, then a zero byte, which shows
// that the output is whole.
package control

import (
	"net"
	"net/url"
	"strings"
	"time"
)

// DefaultPath is where the socket is unless the configuration says otherwise.
const DefaultPath = "/run/ospf3/ospf3.sock"

const (
	statusOK    = "ok"
	endOfAnswer = 0

	maxRequestLen = 4096
	stallTimeout  = 30 * time.Second

	ownerOnly = "the control socket is open to its owner only"
)

// A Request is one question or command to a router.
type Request struct {
	Name string // one word, which selects the [Handler]
	JSON bool   // answer in JSON, not in text
	Args url.Values

	client *answerWriter // in the router
}

func (r Request) encode() string {
	format := "text"
	if r.JSON {
		format = "json"
	}
	return strings.TrimSpace(r.Name+" "+format+" "+r.Args.Encode()) + "\n"
}

func parseRequest(line string) (Request, error) {
	name, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
	format, query, _ := strings.Cut(rest, " ")
	args, err := url.ParseQuery(query)
	return Request{Name: name, JSON: format == "json", Args: args}, err
}

// A timeoutConn fails a read or a write that makes no progress for stallTimeout.
type timeoutConn struct{ conn net.Conn }

func (c timeoutConn) Read(b []byte) (int, error) {
	_ = c.conn.SetDeadline(time.Now().Add(stallTimeout)) // if this fails, so does the read
	return c.conn.Read(b)
}

func (c timeoutConn) Write(b []byte) (int, error) {
	_ = c.conn.SetDeadline(time.Now().Add(stallTimeout))
	return c.conn.Write(b)
}
