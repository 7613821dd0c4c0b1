// Package storetest has what the tests of the store's packages share.
package storetest
