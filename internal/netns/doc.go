// Package netns opens sockets in another Linux network namespace.
package netns
