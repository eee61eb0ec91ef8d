package command

import (
	"slices"
	"strings"
)

func clientTracking(r *request) error {
	c := r.client
	next, err := parseTracking(r)
	if err != nil {
		return err
	}
	switch {
	case isWord(r.args[2], "off"):
		c.stopTracking()
		return replyOK(r)
	case !isWord(r.args[2], "on"):
		return errSyntax
	}
	if err := next.checkAgainst(c.tracking); err != nil {
		return err
	}
	if next.broadcast && len(next.prefixes) == 0 {
		next.prefixes = []string{""}
	}
	for _, prefix := range next.prefixes {
		addTo(r.core.tracker.prefixes, prefix, c)
	}
	next.prefixes = slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.tracking.prefixes, next.prefixes))))
	c.tracking = next
	r.core.tracker.clients[c] = struct{}{}
	r.core.observer.update()
	return replyOK(r)
}

func parseTracking(r *request) (t tracking, err error) {
	t.on = true
	switches := map[string]*bool{"bcast": &t.broadcast, "optin": &t.optIn, "optout": &t.optOut, "noloop": &t.noLoop}
	for i := 3; i < len(r.args); i++ {
		option, hasValue := strings.ToLower(string(r.args[i])), i+1 < len(r.args)
		switch {
		case switches[option] != nil:
			*switches[option] = true
		case option == "prefix" && hasValue:
			i++
			t.prefixes = append(t.prefixes, string(r.args[i]))
		case option == "redirect" && hasValue:
			i++
			if t.redirect != 0 {
				return t, errorf("A client can only redirect to a single other client")
			}
			if t.redirect, err = r.intArg(i); err != nil {
				return t, err
			}
			if r.core.clients[t.redirect] == nil {
				return t, errorf("The client ID you want redirect to does not exist")
			}
		default:
			return t, errSyntax
		}
	}
	return t, nil
}

// checkAgainst says why t cannot follow what the client asked for before.
func (t tracking) checkAgainst(old tracking) error {
	const restart = "before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case len(t.prefixes) > 0 && !t.broadcast:
		return errorf("PREFIX option requires BCAST mode to be enabled")
	case old.on && old.broadcast != t.broadcast:
		return errorf("You can't switch BCAST mode on/off %s", restart)
	case t.broadcast && (t.optIn || t.optOut):
		return errorf("OPTIN and OPTOUT are not compatible with BCAST")
	case t.optIn && t.optOut:
		return errorf("You can't specify both OPTIN mode and OPTOUT mode")
	case t.optIn && old.optOut || t.optOut && old.optIn:
		return errorf("You can't switch OPTIN/OPTOUT mode %s", restart)
	}
	// In sorted order, prefixes overlap only if two neighbours do.
	all := slices.Sorted(slices.Values(slices.Concat(old.prefixes, t.prefixes)))
	for i := 1; i < len(all); i++ {
		a, b := all[i-1], all[i]
		if !strings.HasPrefix(b, a) || !slices.Contains(t.prefixes, a) && !slices.Contains(t.prefixes, b) {
			continue
		}
		const rule = "Prefixes for a single client must not overlap."
		if slices.Contains(old.prefixes, a) {
			a, b = b, a
		}
		if slices.Contains(old.prefixes, b) {
			return errorf("Prefix '%s' overlaps with an existing prefix '%s'. %s", a, b, rule)
		}
		return errorf("Prefix '%s' overlaps with another provided prefix '%s'. %s", a, b, rule)
	}
	return nil
}

func clientCaching(r *request) error {
	t := &r.client.tracking
	yes, no := isWord(r.args[2], "yes"), isWord(r.args[2], "no")
	switch {
	case !t.on:
		return errorf("CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case yes && !t.optIn:
		return errorf("CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case no && !t.optOut:
		return errorf("CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	case !yes && !no:
		return errSyntax
	}
	t.caching = true
	return replyOK(r)
}

// redirection is the id that gets the client's invalidations: 0 for itself, -1 if it is not tracking.
func (c *Client) redirection() int64 {
	if !c.tracking.on {
		return -1
	}
	return c.tracking.redirect
}

func clientGetRedir(r *request) error {
	r.Int(r.client.redirection())
	return nil
}

func clientTrackingInfo(r *request) error {
	t := &r.client.tracking
	flags := applying(label{"on", t.on}, label{"off", !t.on}, label{"bcast", t.broadcast},
		label{"optin", t.optIn}, label{"caching-yes", t.optIn && t.caching},
		label{"optout", t.optOut}, label{"caching-no", t.optOut && t.caching},
		label{"noloop", t.noLoop}, label{"broken_redirect", t.redirectBroken})
	r.Map(3)
	r.BulkString("flags")
	r.Set(len(flags))
	for _, word := range flags {
		r.BulkString(word)
	}
	r.intField("redirect", r.client.redirection())
	r.BulkString("prefixes")
	r.BulkStrings(t.prefixes)
	return nil
}
