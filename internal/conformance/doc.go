// Package conformance holds the tests of whole routers. They use exported names only, and run on virtual time.
package conformance
