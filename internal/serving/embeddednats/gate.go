package embeddednats

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// gate puts each reader alone in an account, into which only what a subscriber needs is imported.
// Permissions by subject would not do: they cannot keep a wildcard off other clients' inboxes,
// and do not cover where a reply is sent.
type gate struct {
	admits   func(token string) bool
	ownToken string
	// The names that docs/subscriptions.md gives.
	stream, changes, snapshots string
	// settled is closed once readers can be let in, or the start has failed.
	// A refusal before that would pass for a bad token.
	settled chan struct{}
	settle  func()

	mu       sync.Mutex
	nats     *server.Server // nil until readers can be let in
	log      *slog.Logger
	conn     *nats.Conn        // the gate's own, on which it makes readers' consumers
	accounts []*server.Account // the readers', least recently given out first
}

func newGate(a Access) *gate {
	settled := make(chan struct{})
	return &gate{
		settled: settled, settle: sync.OnceFunc(func() { close(settled) }),
		admits: a.Admits, ownToken: rand.Text(),
		stream: a.Prefix + "_v1", changes: a.Prefix + ".v1.changes.*", snapshots: a.Prefix + ".v1.snapshot.>",
	}
}

// services are the requests that pass from a reader to the server's own account as they are.
// A consumer's name is its maker's secret, since none can be listed.
func (g *gate) services() []string {
	return []string{
		g.snapshots,
		"$JS.API.INFO",
		"$JS.API.STREAM.NAMES",
		"$JS.API.STREAM.INFO." + g.stream,
		"$JS.API.CONSUMER.INFO." + g.stream + ".*",
		"$JS.API.CONSUMER.DELETE." + g.stream + ".*",
		"$JS.API.CONSUMER.MSG.NEXT." + g.stream + ".*",
		"$JS.FC." + g.stream + ".>",
	}
}

func (g *gate) open(s *Server, log *slog.Logger) error {
	defer g.settle()
	own := s.nats.GlobalAccount()
	err := errors.Join(
		own.AddStreamExport(g.changes, nil),
		own.AddStreamExport(deliveryPrefix+">", nil),
		own.AddServiceExport(requestPrefix+">", nil),
	)
	for _, subject := range g.services() {
		// One pull is answered by many messages.
		response := server.Singleton
		if subject == "$JS.API.CONSUMER.MSG.NEXT."+g.stream+".*" {
			response = server.Streamed
		}
		err = errors.Join(err, own.AddServiceExportWithResponse(subject, response, nil))
	}
	if err != nil {
		return err
	}
	conn, err := s.Connect()
	if err != nil {
		return err
	}
	_, err = conn.Subscribe(requestPrefix+">", func(request *nats.Msg) { g.makeConsumer(conn, request) })
	err = errors.Join(err, conn.Flush())
	g.mu.Lock()
	defer g.mu.Unlock()
	g.nats = s.nats
	g.log = log
	g.conn = conn
	return err
}

func (g *gate) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.settle()
	if g.conn != nil {
		g.conn.Close()
	}
}

// Check admits a client whose token, or else password, is good.
func (g *gate) Check(client server.ClientAuthentication) bool {
	token := cmp.Or(client.GetOpts().Token, client.GetOpts().Password)
	if subtle.ConstantTimeCompare([]byte(token), []byte(g.ownToken)) == 1 {
		return true
	}
	// The log names the user of a client that is refused, which may be a token in the wrong place.
	client.GetOpts().Username = ""
	if !g.admits(token) {
		return false
	}
	<-g.settled
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.nats == nil {
		return false
	}
	account, err := g.freeAccount()
	if err != nil {
		g.log.Error("embedded NATS: cannot admit a subscriber", "cause", err)
		return false
	}
	before := account.NumLocalConnections()
	create := "$JS.API.CONSUMER.CREATE." + g.stream
	client.RegisterUser(&server.User{Account: account, Permissions: &server.Permissions{
		// The account is what confines the reader. This makes a refusal an error, and not silence.
		Publish: &server.SubjectPermission{Allow: append(g.services(), create, create+".>")},
	}})
	return account.NumLocalConnections() > before
}

// freeAccount returns an account with no client. Accounts cannot be removed, so they are used again,
// but as late as possible, since answers to the last client may still be on their way.
func (g *gate) freeAccount() (*server.Account, error) {
	const spare = 256
	at := slices.IndexFunc(g.accounts, func(a *server.Account) bool { return a.NumLocalConnections() == 0 })
	if at >= 0 && len(g.accounts) >= spare {
		account := g.accounts[at]
		g.accounts = append(slices.Delete(g.accounts, at, at+1), account)
		return account, nil
	}
	name := fmt.Sprint("reader", len(g.accounts))
	account, _ := g.nats.LookupOrRegisterAccount(name)
	own := g.nats.GlobalAccount()
	create := "$JS.API.CONSUMER.CREATE." + g.stream
	err := errors.Join(
		account.AddStreamImport(own, g.changes, ""),
		account.AddMappedStreamImport(own, deliveryPrefix+name+"."+nats.InboxPrefix+">", nats.InboxPrefix+">"),
		account.AddServiceImport(own, create, requestPrefix+name),
		account.AddServiceImport(own, create+".>", requestPrefix+name+".>"),
	)
	for _, subject := range g.services() {
		err = errors.Join(err, account.AddServiceImport(own, subject, subject))
	}
	if err == nil {
		g.accounts = append(g.accounts, account)
	}
	return account, err
}
