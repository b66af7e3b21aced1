package interop

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

func (p port) choose(broadcast, pointToPoint string) string {
	if p.broadcast {
		return broadcast
	}
	return cmp.Or(p.unicast, pointToPoint)
}

// neighbors formats the address of each router that the port is told of.
func (p port) neighbors(format string) (all string) {
	for _, number := range p.far {
		all += fmt.Sprintf(format, linkLocal(number))
	}
	return all
}

// areas returns the ports by area.
func (r *router) areas() map[int][]port {
	areas := map[int][]port{}
	for _, p := range r.ports {
		areas[p.area] = append(areas[p.area], p)
	}
	return areas
}

func (r *router) writeOurConfig() string {
	config := "-\n  " + r.inProtocol + "\n"
	if r.external != "" {
		config += fmt.Sprintf("  external: [{prefix: %q}]\n", r.external)
	}
	config += "  areas:\n"
	for _, area := range slices.Sorted(maps.Keys(r.areas())) {
		ports := r.areas()[area]
		config += fmt.Sprintf("  - id: %d\n", area)
		if area == 1 {
			config += fmt.Sprintf("    type: %s\n    %s\n", cmp.Or(r.areaType, "normal"), r.inArea1)
		}
		config += "    interfaces:\n"
		for _, p := range ports {
			var neighbors string
			if p.unicast != "" {
				neighbors = "poll-interval: 1, neighbors: [" + p.neighbors(`{address: "%s"},`) + "], "
			}
			config += fmt.Sprintf("    - {name: %s, type: %s, priority: %d, passive: %t, %s%s%s}\n",
				p.name, p.choose("broadcast", "point-to-point"), p.priority, p.passive, r.timers("hello-interval: 1, dead-interval: %d, retransmit-interval: 2, "), neighbors, p.options)
		}
	}
	if r.ipv4 {
		config += config + "  family: ipv4-unicast\n"
	}
	return r.File("ospf3.yaml", fmt.Sprintf("router-id: %s\ncontrol: %s/control\nstate-file: %[2]s/state\n%s\ninstances:\n%s", r.id(), r.Dir, r.atTop, config))
}

// reload has ospf3 or BIRD take up its changed configuration.
func (r *router) reload() {
	if r.kind == us {
		r.writeOurConfig()
	} else {
		r.writeBIRDConfig(r.birdAreas())
	}
	r.process.Signal(syscall.SIGHUP)
}

// With 20% loss, ten Hellos in a row are lost once in ten million.
const deadSeconds = 10

// timers formats the quick timers, which keep most tests short.
func (r *router) timers(format string) string {
	if r.defaultTimers {
		return ""
	}
	return fmt.Sprintf(format, deadSeconds)
}

func (r *router) startOurs() {
	r.process = r.Start(program(r.t, "cmd/ospf3"), "run", "-c", r.writeOurConfig())
}

func (r *router) startBIRD() { r.startBIRDWith(r.birdAreas()) }

func (r *router) birdAreas() (areas string) {
	for area, ports := range r.areas() {
		areas += fmt.Sprintf("area %d {", area)
		if area == 1 {
			areas += map[string]string{"stub": "stub;", "nssa": "nssa;"}[r.areaType] + r.inArea1
		}
		for _, p := range ports {
			var neighbors string
			if p.unicast != "" {
				neighbors = "poll 1; neighbors {" + p.neighbors("%s eligible;") + "};"
			}
			areas += fmt.Sprintf("interface %q { type %s; priority %d; stub %s; %s rx buffer large; %s };\n",
				p.name, p.choose("broadcast", "ptp"), p.priority, map[bool]string{true: "yes", false: "no"}[p.passive], r.timers("hello 1; dead %d; wait %[1]d; retransmit 2;"), neighbors+p.options)
		}
		areas += "};"
	}
	return areas
}

func (r *router) writeBIRDConfig(areas string) string {
	config := fmt.Sprintf("router id %s; log stderr all; protocol device {} %s\n", r.id(), r.atTop)
	restart := map[bool]string{true: "graceful restart on;"}[strings.Contains(r.inProtocol, "graceful restart on")]
	export := map[bool]string{false: "none", true: "where source = RTS_STATIC"}[strings.Contains(r.atTop, "protocol static")]
	for _, family := range map[bool][]string{false: {"ipv6"}, true: {"ipv6", "ipv4"}}[r.ipv4] {
		config += fmt.Sprintf(`protocol kernel { %s { export all; }; %s }
			protocol ospf v3 { debug { states, events }; %[1]s { export %[5]s; }; %[3]s %[4]s }`, family, restart, r.inProtocol, areas, export)
	}
	return r.File("bird.conf", config)
}

func (r *router) startBIRDWith(areas string, flags ...string) {
	r.process = r.Start(append([]string{testenv.Program(r.t, "bird"), "-f", "-c", r.writeBIRDConfig(areas), "-s", r.Dir + "/bird.ctl"}, flags...)...)
}

func (r *router) frrConfig() string {
	config := r.atTop + "\nrouter ospf6\n ospf6 router-id " + r.id() + "\n" + r.inProtocol + "\n"
	if r.areaType == "stub" || r.areaType == "nssa" {
		config += " area 0.0.0.1 " + r.areaType + "\n"
	}
	config += "exit\n"
	for _, p := range r.ports {
		options := []string{
			"network " + p.choose("broadcast", "point-to-point"), "cost 10", fmt.Sprint("priority ", p.priority),
		}
		if !r.defaultTimers {
			options = append(options, "hello-interval 1", fmt.Sprint("dead-interval ", deadSeconds), "retransmit-interval 2")
		}
		if p.passive {
			options = append(options, "passive")
		}
		if p.options != "" {
			options = append(options, p.options)
		}
		config += "interface " + p.name + "\n ipv6 ospf6 " + strings.Join(append(options, fmt.Sprint("area 0.0.0.", p.area)), "\n ipv6 ospf6 ") + "\nexit\n"
	}
	return config
}

func (r *router) startFRR() {
	testenv.Program(r.t, "vtysh")
	r.process = r.StartFRR(r.frrConfig())
}
