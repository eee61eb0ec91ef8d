package command

// These serve a caller that uses [Client.Do] and so has no transport to tell it.

// Database returns the number of the selected database.
func (c *Client) Database() int { return c.dbIndex }

// Ended reports whether the client will run no more commands, as after QUIT.
func (c *Client) Ended() bool { return c.ending != open || c.core.stopped }
