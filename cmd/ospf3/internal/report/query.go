package report

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A Query holds the flags of one request. The command and the router parse them with the same code.
type Query struct {
	family    *ospfv3.Family
	area      *lsa.AreaID
	link      string
	router    string // a Router ID or a hostname
	self      bool
	lsaType   func(lsa.Type) bool
	routeType spf.RouteType
	prefix    netip.Prefix
	addr      netip.Addr
	detail    bool
	explain   bool

	args url.Values // as they were given
}

// An option is a flag of a topic.
type option struct {
	name, usage string
	isSwitch    bool // it takes no value, and set gets "true"
	set         func(q *Query, text string) error
}

// destination is the name under which the argument of "show routes" is sent.
const destination = "destination"

var (
	familyOption = option{name: "family", usage: "only the instances of this `FAMILY`, such as ipv4-unicast", set: func(q *Query, text string) error {
		q.family = new(ospfv3.Family)
		return q.family.UnmarshalText([]byte(text))
	}}
	areaOption = option{name: "area", usage: "only those of the area with this `ID`", set: func(q *Query, text string) error {
		id, err := lsa.ParseAreaID(text)
		q.area = &id
		return err
	}}
	interfaceOption = option{name: "interface", usage: "only those of the interface with this `NAME`", set: func(q *Query, text string) error {
		q.link = text
		return nil
	}}
	routerOption    = option{name: "router", usage: "only the router with this `ID` or hostname", set: (*Query).setRouter}
	advRouterOption = option{name: "adv-router", usage: "only those advertised by the router with this `ID` or hostname", set: (*Query).setRouter}
	selfOption      = switchOption("self", "only this router's own LSAs", func(q *Query) *bool { return &q.self })
	detailOption    = switchOption("detail", "print one field on each line", func(q *Query) *bool { return &q.detail })
	lsaTypeOption   = option{name: "type", usage: "only LSAs of this `TYPE`: a name such as router or as-external, or a number", set: (*Query).setLSAType}
	routeTypeOption = option{name: "type", usage: "only routes of this `TYPE`, such as intra-area or external-2", set: func(q *Query, text string) error {
		return q.routeType.UnmarshalText([]byte(strings.ToLower(text)))
	}}
	explainOption = option{name: "explain", usage: "say why the route to the prefix or address is what it is", isSwitch: true, set: (*Query).setExplain}
)

func switchOption(name, usage string, field func(*Query) *bool) option {
	return option{name: name, usage: usage, isSwitch: true, set: func(q *Query, text string) (err error) {
		*field(q), err = strconv.ParseBool(text)
		return err
	}}
}

func (q *Query) setRouter(text string) error {
	q.router = text
	return nil
}

// setExplain also takes --explain=PREFIX.
func (q *Query) setExplain(text string) error {
	on, err := strconv.ParseBool(text)
	if err == nil {
		q.explain = on
		return nil
	}
	q.explain = true
	return q.setDestination(text)
}

func (q *Query) setDestination(text string) (err error) {
	if strings.Contains(text, "/") {
		q.prefix, err = netip.ParsePrefix(text)
	} else {
		q.addr, err = netip.ParseAddr(text)
	}
	if err != nil {
		return errors.New("it is neither a prefix nor an address")
	}
	return nil
}

// setLSAType takes a name, a whole LS type, or a function code as in "type 5".
func (q *Query) setLSAType(text string) error {
	const functionCode = 0x1fff
	if n, err := strconv.ParseUint(text, 0, 16); err == nil {
		q.lsaType = func(t lsa.Type) bool { return t == lsa.Type(n) || t&functionCode == lsa.Type(n) }
		return nil
	}
	if strings.EqualFold(text, "external") {
		text = lsa.TypeExternal.String()
	}
	q.lsaType = func(t lsa.Type) bool { return strings.EqualFold(t.String(), text) }
	var names []string
	for t := range lsa.Type(0xffff) {
		if t&functionCode > 0xff { // no type beyond has a name
			continue
		}
		if q.lsaType(t) {
			return nil
		}
		if name := strings.ToLower(t.String()); !strings.HasPrefix(name, "0x") && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return fmt.Errorf("it is neither a number nor one of %s", strings.Join(names, ", "))
}

// AddFlags adds the topic's flags to a command, and returns the query that they fill.
func (t Topic) AddFlags(flags *pflag.FlagSet) *Query {
	q := &Query{args: url.Values{}}
	for _, o := range t.options {
		set := func(text string) error {
			q.args.Set(o.name, text)
			return o.set(q, text)
		}
		if o.isSwitch {
			flags.BoolFunc(o.name, o.usage, set)
		} else {
			flags.Func(o.name, o.usage, set)
		}
	}
	return q
}

// SetArguments takes what follows the topic on the command line, after the flags.
func (t Topic) SetArguments(q *Query, args []string) error {
	if len(args) > 0 && t.Argument != "" {
		if err := q.setDestination(args[0]); err != nil {
			return fmt.Errorf("unexpected argument %q: %w", args[0], err)
		}
		q.args.Set(destination, args[0])
		args = args[1:]
	}
	switch {
	case len(args) > 0:
		return fmt.Errorf("unexpected argument %q", args[0])
	case q.explain && !q.hasDestination():
		return errors.New("--explain needs a prefix or an address")
	}
	return nil
}

// Args returns the query as the arguments of a request.
func (q *Query) Args() url.Values { return q.args }

func (t Topic) parseQuery(args url.Values) (Query, error) {
	flags := pflag.NewFlagSet(t.Name, pflag.ContinueOnError)
	q := t.AddFlags(flags)
	for name := range args {
		if name == destination {
			continue
		}
		if err := flags.Set(name, args.Get(name)); err != nil {
			return Query{}, fmt.Errorf("%w; the router may be of an older version", err)
		}
	}
	err := t.SetArguments(q, args[destination])
	return *q, err
}

func (q Query) hasDestination() bool { return q.prefix.IsValid() || q.addr.IsValid() }

func (q Query) inArea(id lsa.AreaID) bool { return q.area == nil || *q.area == id }

func (q Query) onLink(name string) bool { return q.link == "" || q.link == name }

// routerMatcher returns a function that says whether --router or --adv-router lets a router of an instance pass.
func (q Query) routerMatcher(in ospfv3.InstanceSnapshot) func(lsa.RouterID) bool {
	if q.router == "" {
		return func(lsa.RouterID) bool { return true }
	}
	if wanted, err := lsa.ParseRouterID(q.router); err == nil {
		return func(id lsa.RouterID) bool { return id == wanted }
	}
	names := in.Hostnames()
	return func(id lsa.RouterID) bool { return names[id] == q.router }
}

// withQuery returns the state without the instances that the query leaves out.
func (s State) withQuery(q Query) State {
	s.query = q
	s.Instances = slices.DeleteFunc(slices.Clone(s.Instances), func(in ospfv3.InstanceSnapshot) bool {
		return q.family != nil && *q.family != in.Instance.Family
	})
	return s
}
