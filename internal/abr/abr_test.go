package abr_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/internal/abr"
)

func TestDefinitions(t *testing.T) {
	for _, c := range []struct {
		name            string
		areas           int
		backbone        bool
		standard, cisco bool
	}{
		{name: "no area"},
		{name: "the backbone alone", areas: 1, backbone: true},
		{name: "another area alone", areas: 1},
		{name: "two areas without the backbone", areas: 2, standard: true},
		{name: "the backbone and another area", areas: 2, backbone: true, standard: true, cisco: true},
	} {
		assert.Equal(t, c.standard, abr.Is(abr.Standard, c.areas, c.backbone), "RFC 2328, %s", c.name)
		assert.Equal(t, c.cisco, abr.Is(abr.Cisco, c.areas, c.backbone), "RFC 3509, %s", c.name)
		assert.False(t, abr.Is(abr.Never, c.areas, c.backbone), c.name)
	}
}
