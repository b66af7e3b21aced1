// Package repocheck holds the tests of the repository itself: the API list, the direction of imports, the style of
// statements, and the code and links in the manual.
package repocheck
