package console_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestTheConsoleFollowsRecordsAndClicks(t *testing.T) {
	r := newRig(t, "")
	r.open("cities")
	r.sees(".notice h2", "No rows yet")

	r.call(1, 1, "3", 10)
	r.seesGraph("Salta Vigo", 1)
	r.call(2, 2, "3,4", 20)
	r.call(2, 4, "3", 1<<60+1)
	r.seesGraph("Lugo Salta Vigo", 3)

	r.click(".rollup a", "Phone.country")
	r.seesGraph("AR ES", 2)
	r.sees("#query", "cities | rollup Phone.country")
	r.press("d")
	r.sees("#query", "cities")
	r.seesGraph("Lugo Salta Vigo", 3)

	r.click(".node", "Salta")
	r.sees(".chosen h2, .chosen dd", "Salta|2|2")
	r.click(".drilldown a", "Phone.id")
	const drilled = "cities | dice any Phone.city = 'Salta' | drilldown Phone.id"
	r.sees("#query", drilled)
	r.do(chromedp.Reload())
	r.seesGraph("1 2 3 4", 2)

	r.click("#save", "")
	r.press("cities" + kb.Enter)
	r.seesPart("#save-fault", "cities")
	r.press("_of_salta" + kb.Enter)
	r.sees("#query", "cities_of_salta")
	r.seesPart("#sidebar [aria-current]", "up to date")
	r.seesGraph("1 2 3 4", 2)

	r.click(".node", "4")
	r.sees(".chosen h2", "4")
	r.click(".drillthrough a", "")
	r.sees(".table td", "2|34|2024-03-02 00:00:00|20")

	r.click("#sidebar a", "daily")
	r.seesGraph("Lugo Salta Vigo", 2)
	r.press("2")
	r.sees(".table .barred", "1,152,921,504,606,846,977|20")
	r.click("th button", "seconds")
	r.sees(".table .barred", "20|1,152,921,504,606,846,977")
	r.press("[")
	r.sees(".table td", "Salta|Vigo|10")
	r.seesPart("#slider output", "2024-03-01 to 2024-03-02")
	r.press("n3")
	r.sees(".heat th[scope=row]", "Lugo|Salta")
	r.click(".heat [data-thing]", "20")
	r.sees(".chosen h2", "Salta → Lugo")
	r.press("4")
	r.sees(".series .key", "Lugo → Vigo|Salta → Lugo, Vigo|Salta → Vigo")

	must.Do(t, r.server.Close())
	r.sees("#pulse", "disconnected")
	r.seesPart("#outage", "What you see is from")
	r.call(3, 3, "1", 5)
	r.startServer()
	r.seesPart(".series .key", "Vigo → Salta")
	r.sees("#outage", "")
}

func TestMarkupInANameStaysText(t *testing.T) {
	r := newRig(t, "")
	r.call(1, 5, "1", 10)
	r.call(1, 1, "3", 20)
	r.send(markup)
	r.open("daily")
	r.click(".node", "<script>")
	r.sees(".chosen h2", markup)
	r.click(".dice a", "Keep only this")
	r.sees("#query", "daily | dice any Phone.city = '"+strings.ReplaceAll(markup, "'", "''")+"'")
	r.seesGraph(markup[:25]+"… Salta", 1)
	for _, step := range [][2]string{{"2", ".table td"}, {"3", ".heat th"}, {"4", ".series .key"}} {
		r.press(step[0])
		r.seesPart(step[1], markup[:16])
		r.sees("body script, body img[onerror]", "")
	}
	r.click("#pulse a", "1 rejected")
	r.seesPart("#overview td code", markup)
	r.await(`document.querySelectorAll("body script, [onerror]").length`, func(got string) bool { return got == "0" })
}

func TestQueriesAreCompletedAndCheckedInPlace(t *testing.T) {
	r := newRig(t, "")
	for caller := 1000; caller < 1300; caller++ {
		r.call(1, caller, "1", int64(caller))
	}
	r.open("")
	r.seesPart("#overview", "cities")
	r.press("/Call | b")
	r.sees("#suggestions code", "by ")
	r.press(kb.Tab + "caller.c")
	r.sees("#suggestions code", "caller.city|caller.country")
	r.press(kb.ArrowDown + kb.Enter)
	r.sees("#query", "Call | by caller.country")
	// The server counts bytes, and the page does not.
	r.press(" | dice caller = 'ññ' and duraton > 1")
	r.sees(".at-fault", "duraton")
	r.seesPart("#query-note", "duration")

	r.open("Call")
	r.sees("#footnote .partial", "Top 200 of 300 rows, by time")
	r.click("th button", "duration")
	r.sees("tbody tr:first-child .barred", "1,299")
	r.click(".table td", "1299")
	r.press(kb.ArrowDown + kb.Enter)
	r.seesPart(".chosen h2", "1298")
	r.resize(1300, 600)
	r.open("Call | by caller, callees | aggregate count()")
	r.seesPart("#footnote", "by count")
	r.press("3")
	r.sees(".heat .partial", "Top 48 of 300 nodes|Scroll for more")
}

func TestSigningIn(t *testing.T) {
	const read, admin = "made-up-read-token", "made-up-admin-token"
	r := newRig(t, "tokens: {read: "+read+", admin: "+admin+"}\n")
	r.call(1, 1, "3", 10)
	r.send("no JSON")
	signIn := func(token string) {
		r.click("#token", "")
		r.press(token + kb.Enter)
	}
	r.open("cities | rollup Phone.country")
	signIn("made-up-wrong-token")
	r.seesPart("#sign-in-fault", "does not know")
	signIn(read)
	r.seesGraph("AR ES", 1)
	r.sees("#save", "")
	r.click("#sidebar a", "Overview")
	r.seesPart("#overview", "Only an admin token")

	r.click("#sign-out", "")
	signIn(admin)
	r.seesPart("#overview td code", "no JSON")
	for _, request := range r.requested() {
		if strings.Contains(request, "made-up") {
			t.Errorf("a token is in the address %s", request)
		}
	}
}

func TestAFaultOfTheServerIsNotCalledLive(t *testing.T) {
	r := newRig(t, "limits: {free_disk: 900000GiB}\n")
	r.open("cities")
	r.click("#pulse .state", "disk full")
	r.seesPart("#faults", "limits.free_disk")
}

func TestRejectedRecordsAreAClickAwayAndGoWhenDropped(t *testing.T) {
	r := newRig(t, "")
	r.send("no JSON")
	r.resize(1300, 400)
	r.open("cities")
	r.click("#pulse a", "1 rejected")
	r.seesPart("#rejects code", "no JSON")
	r.holds(`document.querySelector("#rejects h2").getBoundingClientRect().bottom < innerHeight`)
	r.holds(
		`!!fetch("v1/rejects/drop", {method: "POST", headers: {"Content-Type": "application/json"}, body: '{"all":true}'})`)
	r.sees("#rejects p", "All have been retried or dropped.")
}

func TestAButtonCanBeReadUnderThePointer(t *testing.T) {
	r := newRig(t, "")
	r.open("cities")
	const colour = `getComputedStyle(document.querySelector("#run")).color`
	atRest := r.await(colour, func(string) bool { return true })
	r.click("#run", "")
	r.seesPart("#run:hover", "Run")
	r.holds(colour + ` == "` + atRest + `"`)
}

func TestATooltipFollowsTheStream(t *testing.T) {
	r := newRig(t, "")
	r.call(1, 1, "3", 10)
	r.open("cities")
	r.click(".node", "Salta")
	r.sees("#tooltip dd", "1")
	r.call(2, 1, "3", 10)
	r.sees("#tooltip dd", "2")
}

func TestLongNamesAndNarrowWindowsHideNothing(t *testing.T) {
	r := newRig(t, "")
	for caller := 1; caller <= 5; caller++ {
		r.call(1, caller, "5", 10)
	}
	fits := func(selector string) {
		t.Helper()
		r.holds(visible(selector) + ".map(e => e.scrollWidth <= e.clientWidth && e.scrollHeight <= e.clientHeight).join()")
	}
	r.resize(1300, 600)
	r.open("cities")
	r.seesPart(".node", "Salta")
	r.press("2")
	fits(".picture.table")
	r.press("3")
	fits(".heat .scrolls")

	r.sees(".heat .more", "")

	r.resize(390, 700)
	r.open("")
	fits("#views .scrolls")
	fits("#cube .scrolls")
	r.holds(`document.querySelector("#views code").clientWidth > 250`)
}

func TestASeriesSaysWhenItIsCutInTime(t *testing.T) {
	r := newRig(t, "")
	r.call(1, 1, "3", 10)
	r.call(3, 1, "3", 10)
	r.open("Call | window all every 1m | aggregate count()")
	r.sees("#footnote .partial", "The latest points of the highest series: 2,400 of 2,881 rows")
}
